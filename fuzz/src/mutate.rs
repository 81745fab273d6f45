//! Mutations that keep a text's grammar, and so reach the arithmetic behind a parser.

use std::ops::Range;

use libfuzzer_sys::fuzzer_mutate;

const EXTREMES: &str = "0 1 2 3 -1 0.5 24 60 99 1900 2150 32767 65535 65536 2147483647 4294967295 4294967296 \
    9223372036854775807 18446744073709551615 1e-9 1e-300 5e-324 1e9 1e12 1e18 1e154 1e308 -1e308";

/// Mutates the first `size` bytes of `data`, and gives their new number.
pub(crate) fn mutate(data: &mut [u8], size: usize, most_size: usize, seed: u32) -> usize {
    let (text, mut state) = (&data[..size], u64::from(seed));
    let mut below = |count: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % count.max(1)
    };
    let is_in_number = |byte: u8| byte.is_ascii_digit() || byte == b'.';
    let is_in_line = |byte: u8| byte != b'\n';
    let mut run = |is_in: fn(u8) -> bool| run_from(text, below(size), is_in);
    let (span, new) = match seed % 8 {
        0 | 1 => {
            let extremes: Vec<&str> = EXTREMES.split(' ').collect();
            (run(is_in_number), extremes[seed as usize / 8 % extremes.len()].as_bytes())
        }
        2 => (run(is_in_word), &text[run(is_in_word)]),
        3 => (run(is_in_line), &text[run(is_in_line)]),
        _ => return fuzzer_mutate(data, size, most_size),
    };
    let changed = [&text[..span.start], new, &text[span.end..]].concat();
    let size = changed.len().min(most_size);
    data[..size].copy_from_slice(&changed[..size]);
    size
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The first whole run of such bytes that reaches to `offset` or beyond.
fn run_from(text: &[u8], offset: usize, is_in: fn(u8) -> bool) -> Range<usize> {
    let inside = (offset..text.len()).find(|&at| is_in(text[at])).unwrap_or(text.len());
    let start = text[..inside].iter().rposition(|&byte| !is_in(byte)).map_or(0, |before| before + 1);
    start..(inside..text.len()).find(|&at| !is_in(text[at])).unwrap_or(text.len())
}
