//! The clock of the benchmarks that print their own figures.

use std::hint::black_box;
use std::time::Instant;

/// The least of the times in a third of a second, which a busy machine does not lengthen.
pub fn least_time<R>(mut work: impl FnMut() -> R) -> f64 {
    let (started, mut least, mut runs) = (Instant::now(), f64::INFINITY, 0);
    while runs < 5 || started.elapsed().as_secs_f64() < 0.3 {
        let start = Instant::now();
        black_box(work());
        (least, runs) = (least.min(start.elapsed().as_secs_f64()), runs + 1);
    }
    least
}
