//! The largest files that the readers take. `docs/limits.md` lists these with the caps on a scenario.

/// A scenario, a feeder, or a file that a feeder names.
pub const MOST_FILE_BYTES: u64 = 500_000_000;

/// A table's file, and what a workbook unpacks to. A year of seconds with dates and offsets fits.
pub const MOST_TABLE_BYTES: u64 = 1_500_000_000;
/// As many as a spreadsheet has.
pub const MOST_COLUMNS: usize = 16_384;
/// A row, with the blank lines before it. A cell costs several times its text, so this bounds a row's memory.
pub const MOST_ROW_BYTES: u64 = 2_000_000;
/// Sheets of a workbook.
pub const MOST_SHEETS: usize = 1000;
/// Meters in one table.
pub const MOST_METERS: usize = 100_000;
/// Values of all of them.
pub const MOST_METER_VALUES: usize = 100_000_000;
/// Rows of a list of visits.
pub const MOST_LIST_ROWS: usize = 2_000_000;

/// Objects of an OpenDSS circuit.
pub const MOST_OBJECTS: usize = 2_000_000;
/// Phases, conductors or steps of one of them.
pub const MOST_PARTS: usize = 32;
/// OpenDSS scripts that are being played at once.
pub const MOST_INCLUDE_DEPTH: usize = 32;
/// Files that a script reads. Scripts that each include the next twice would otherwise never end.
pub const MOST_READS: usize = 100_000;
/// The size of those files together.
pub const MOST_BYTES_READ: u64 = 2_000_000_000;
/// Lines that a script plays, plus objects visited by commands that visit them all.
pub const MOST_EDITS: usize = 50_000_000;
/// Objects in the power flows that a script has solved as it is read, each counted once for each.
pub const MOST_SOLVED_OBJECTS: usize = 2_000_000;
/// Values in all the shapes that a circuit plays.
pub const MOST_SHAPE_VALUES: usize = 250_000_000;

/// Entries of a MATPOWER matrix.
pub const MOST_ENTRIES: usize = 20_000_000;
/// Brackets, signs and blocks that are open at once in a MATPOWER case.
pub const MOST_NESTING: usize = 64;
