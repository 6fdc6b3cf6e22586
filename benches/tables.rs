//! Twenty levels of a Morse curve from its formula and from tables, each from the statement of the problem on.
//!
//! Every row lies where the levels are followed. Each line has the least time, its ratio to the formula's, and the greatest
//! distance of a level from its closed form.

use std::hint::black_box;
use std::time::Instant;

use titchmarsh::{Problem, Result, Table};

const DEPTH: f64 = 1600.0;
const ENDS: [f64; 2] = [-1.2, 3.5];

/// The least of the times in a second, which a busy machine does not lengthen, and the error.
fn measure(problem: &dyn Fn() -> Result<Problem>) -> (f64, f64) {
    let (started, mut least, mut error) = (Instant::now(), f64::INFINITY, 0.0);
    while started.elapsed().as_secs_f64() < 1.0 {
        let start = Instant::now();
        let solver = problem().and_then(|own| own.left(ENDS[0])?.right(ENDS[1])?.solver().build()).unwrap();
        let levels: Vec<f64> = solver.eigenvalues(0..20).unwrap().map(|level| level.unwrap().value).collect();
        least = least.min(start.elapsed().as_secs_f64());
        let exact = |k: usize| DEPTH - (DEPTH.sqrt() - k as f64 - 0.5).powi(2);
        error =
            levels.iter().enumerate().map(|(k, level)| (level / exact(k) - 1.0).abs()).fold(0.0, f64::max);
    }
    (least, error)
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let (formula, error) = measure(&|| Problem::new(2, black_box(format!("{DEPTH}*(1 - exp(-x))^2"))));
    println!("formula {formula:.2e} s, error {error:.1e}");
    for rows in [200, 2000, 20_000, 1_000_000] {
        let x: Vec<f64> =
            (0..rows).map(|k| ENDS[0] + (ENDS[1] - ENDS[0]) * f64::from(k) / f64::from(rows - 1)).collect();
        let y: Vec<f64> = x.iter().map(|x| DEPTH * (-x).exp_m1().powi(2)).collect();
        let (time, error) = measure(&|| Problem::new(2, "V(x)")?.table("V", &Table::new(black_box(&x), &y)?));
        println!("{rows} rows {time:.2e} s, {:.1} times the formula, error {error:.1e}", time / formula);
    }
}
