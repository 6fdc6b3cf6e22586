//! Any text, as q and a boundary condition, gives a solver or an error that points into the text.
#![no_main]

use titchmarsh::{Error, Problem, Result, Solver};

fn solver(text: &str) -> Result<Solver> {
    let (q, rows) = text.split_once('\n').unwrap_or((text, "dirichlet"));
    Problem::new(2, q)?.parameter("f", "exp(-a*x)")?.parameter("a", "4/3")?.boundary(rows.parse()?)?.solver().build()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(Error::Formula { text, span, .. }) = solver(text) {
        assert!(text.get(span).is_some());
    }
});
