//! MATPOWER's names for the columns of its matrices, from appendix B of its manual.

/// Each function that gives names, with runs of names in the order of its results, and the number of each run's first.
const FUNCTIONS: [(&str, &[(u8, &str)]); 4] = [
    (
        "idx_bus",
        &[
            (1, "PQ PV REF NONE"),
            (1, "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
        ],
    ),
    (
        "idx_brch",
        &[
            (1, "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS"),
            (14, "PF QF PT QT MU_SF MU_ST"),
            (12, "ANGMIN ANGMAX"),
            (20, "MU_ANGMIN MU_ANGMAX"),
        ],
    ),
    (
        "idx_gen",
        &[
            (1, "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"),
            (22, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN"),
            (11, "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF"),
        ],
    ),
    ("idx_cost", &[(1, "PW_LINEAR POLYNOMIAL"), (1, "MODEL STARTUP SHUTDOWN NCOST COST")]),
];

/// The results of a function such as `idx_bus`, with their usual names. Any other function has none.
pub(super) fn results_of(function: &str) -> impl Iterator<Item = (&'static str, u8)> {
    let runs = FUNCTIONS.iter().filter(move |(name, _)| *name == function).flat_map(|(_, runs)| *runs);
    runs.flat_map(|(first, names)| names.split(' ').zip(*first..))
}

/// What `define_constants` defines.
pub(super) fn all() -> impl Iterator<Item = (&'static str, u8)> {
    FUNCTIONS.iter().flat_map(|(function, _)| results_of(function))
}
