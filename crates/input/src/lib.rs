//! Internal to titchmarsh: problems, numbers, sweeps, tables and files of λ as people write them.

mod cells;
mod curves;
mod fields;
mod file;
mod header;
mod lines;
mod npy;
mod number;
mod problem_file;
mod rows;
mod scan;
mod statement;
mod stream;
mod sweep;
mod table_file;
mod table_rows;

pub use curves::{Curve, Grid, Numbers};
pub use file::LambdaFile;
pub use number::{Number, NumberError, is_shortest};
pub use scan::Scan;
pub use statement::{Settings, Statement, lemma};
pub use stream::FileError;
pub use sweep::{MAX_POINTS, Spacing};
pub use table_file::TableSource;
pub use titchmarsh_formula::Decimals;

/// The points that go to the library at a time. It works in groups of this size, which stay in the cache.
pub const BATCH: usize = 4096;
/// What the main thread has on most systems, so that a formula's depth does not depend on the threads.
pub const STACK_BYTES: usize = 8 << 20;
