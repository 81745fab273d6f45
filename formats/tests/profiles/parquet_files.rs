//! Parquet files that pyarrow wrote: see `parquet/write.py`.

use super::{power, read};

const ZONED: &[u8] = include_bytes!("parquet/zoned_index.parquet");
const METERS: &[u8] = include_bytes!("parquet/meters.parquet");
const DECIMALS: &[u8] = include_bytes!("parquet/decimals.parquet");
const INT96: &[u8] = include_bytes!("parquet/int96.parquet");

#[test]
fn times_and_values_come_as_they_were_written() {
    for (bytes, fields, offset) in
        [(ZONED, "", "+01:00"), (METERS, r#"sum_over: "meter""#, ""), (DECIMALS, "", ""), (INT96, "", "+00:00")]
    {
        let profile = read(bytes, fields).unwrap();
        assert_eq!(power(&profile), [(0.0, 1.125), (30.0, 2.5), (60.0, -3.0)]);
        assert_eq!(profile.reading().first_time, format!("2026-01-14T00:00:00{offset}"));
    }
}

#[test]
fn another_compression_is_refused_with_a_remedy() {
    assert!(read(include_bytes!("parquet/gzip.parquet"), "").unwrap_err().remedy.contains("Snappy"));
}

#[test]
fn a_damaged_file_never_panics() {
    assert!(read(&ZONED[..ZONED.len() - 9], "").unwrap_err().cause.contains("damaged"));
    let is_refused = |place: &usize| {
        let mut bytes = DECIMALS.to_vec();
        bytes[*place] ^= 0xff;
        read(bytes, "").is_err()
    };
    assert!((0..DECIMALS.len()).filter(is_refused).count() > 0);
}
