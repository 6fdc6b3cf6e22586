//! A value with its gradient by five parameters beside the value alone, each from the problem on. The aim is a ratio of three.

mod timing;

use std::hint::black_box;

use timing::least_time;
use titchmarsh::{Complex64, Problem, Solver};

const PARAMETERS: [(&str, &str); 5] = [("a", "50"), ("b", "7"), ("c", "0.6"), ("d", "2"), ("f", "0.1")];
const WELL: &str = "-a/(1 + exp((x - b)/c)) + d*exp(-f*x^2)";
const SINGULAR: &str = "d/x^2 - a*exp(-f*x)/x + b*exp(-c*x^2)";

type Work = fn(&Solver) -> f64;

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let works: [(&str, Work); 3] = [
        ("eigenvalues", |solver| solver.eigenvalues(0..10).unwrap().map(|level| level.unwrap().value).sum()),
        ("matrix", |solver| solver.matrix(Complex64::new(1.0, 1.0)).unwrap().error),
        ("matrices", |solver| {
            (0..100).map(|k| solver.matrix(Complex64::new(0.1 * f64::from(k), 1.0)).unwrap().error).sum()
        }),
    ];
    for (potential, q) in [("well", WELL), ("singular", SINGULAR)] {
        let named = |own: Problem, (name, value)| own.parameter(name, value);
        let problem = PARAMETERS.into_iter().try_fold(Problem::new(2, q).unwrap(), named).unwrap();
        // A singular left end has no M of its own.
        let problem = if q == SINGULAR { problem.base(1).unwrap() } else { problem };
        for (name, work) in works {
            let [value, both] = [0, PARAMETERS.len()].map(|count| {
                let names = || PARAMETERS[..count].iter().map(|own| own.0);
                least_time(|| work(&black_box(&problem).solver().wrt(names()).build().unwrap()))
            });
            println!(
                "{name}/{potential}: {value:.2e} s, with the gradient {both:.2e} s, ratio {:.2}",
                both / value
            );
        }
    }
}
