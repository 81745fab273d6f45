//! The overcurrent curves that every OpenDSS circuit has without defining them.

const INVERSE_MULTIPLES: [f64; 15] = [1.1, 1.3, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 20.0, 50.0, 100.0];
const MODERATELY_INVERSE_S: [f64; 15] = [
    27.1053, 9.9029, 6.439, 3.8032, 2.4322, 1.9458, 1.6883, 1.5255, 1.4117, 1.3267, 1.2604, 1.2068, 0.9481, 0.7468,
    0.6478,
];
const VERY_INVERSE_S: [f64; 15] = [
    93.872, 28.9113, 16.179, 7.0277, 2.9423, 1.7983, 1.3081, 1.0513, 0.8995, 0.8023, 0.7361, 0.6891, 0.5401, 0.4988,
    0.493,
];
const EXTREMELY_INVERSE_S: [f64; 15] = [
    134.4074, 40.9913, 22.6817, 9.5217, 3.6467, 2.0017, 1.2967, 0.9274, 0.7092, 0.5693, 0.4742, 0.4065, 0.1924, 0.133,
    0.1245,
];

/// Multiples of the pick-up, each with its seconds. Empty if there is no such curve.
pub(super) fn built_in(name: &str) -> Vec<(f64, f64)> {
    let (multiples, times_s): (&[f64], &[f64]) = match name {
        "tlink" => (&[2.0, 2.1, 3.0, 4.0, 6.0, 22.0, 50.0], &[300.0, 100.0, 10.1, 4.0, 1.4, 0.1, 0.02]),
        "klink" => (&[2.0, 2.2, 3.0, 4.0, 6.0, 30.0], &[300.0, 20.0, 4.0, 1.3, 0.41, 0.02]),
        "a" => (&[1.0, 2.5, 4.5, 8.0, 14.0], &[0.15, 0.07, 0.05, 0.045, 0.045]),
        "d" => (&[1.0, 2.5, 4.5, 8.0, 14.0], &[6.0, 0.7, 0.2, 0.06, 0.02]),
        "definite" => (&[1.0, 1.001, 100.0], &[300.0, 1.0, 1.0]),
        "mod_inv" => (&INVERSE_MULTIPLES, &MODERATELY_INVERSE_S),
        "very_inv" => (&INVERSE_MULTIPLES, &VERY_INVERSE_S),
        "ext_inv" => (&INVERSE_MULTIPLES, &EXTREMELY_INVERSE_S),
        _ => (&[], &[]),
    };
    multiples.iter().copied().zip(times_s.iter().copied()).collect()
}
