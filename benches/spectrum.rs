//! The speed of the eigenvalues, of a singular end beside a regular one, and of the density beside M. `spectrum.py` runs this beside pyslise.
//!
//! Each line of the output is a name, the least time in seconds, and for eigenvalues their values.

mod timing;

use std::hint::black_box;

use timing::least_time;
use titchmarsh::{Complex64, Outcome, Problem, Solver};

const WOODS_SAXON: &str = "-50*(1 - 5*exp((x-7)/0.6)/(3*(1+exp((x-7)/0.6))))/(1+exp((x-7)/0.6))";
const MORSE: &str = "8000*(exp(-3*x) - 2*exp(-1.5*x))";
/// A name, the order, q, and the interval of λ.
const DENSITIES: [(&str, usize, &str, [f64; 2]); 4] = [
    ("linear", 4, "-x", [-1.0, 3.0]),
    ("barrier", 2, "15*x^2*exp(-x)", [0.1, 20.0]),
    ("tunnel", 2, "-x", [-6.0, 6.0]),
    ("bands", 2, "2*cos(2*x)", [-1.0, 10.0]),
];

fn solver(order: usize, q: &str) -> Solver {
    Problem::new(order, black_box(q)).unwrap().solver().build().unwrap()
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    for (name, q, count) in [("woods-saxon", WOODS_SAXON, 14), ("quartic", "x^4", 100)] {
        let levels = || {
            solver(2, q).eigenvalues(0..count).unwrap().map(|level| level.unwrap().value).collect::<Vec<_>>()
        };
        let values: Vec<_> = levels().iter().map(f64::to_string).collect();
        println!("eigenvalues/{name} {:e} {}", least_time(levels), values.join(" "));
    }
    let at: Vec<f64> = (0..=4000).map(|k| -0.9 + 5.9 * f64::from(k) / 4000.0).collect();
    let (mut states, mut errors) = (vec![0.0; 2 * at.len()], vec![0.0; at.len()]);
    let mut functions = || {
        let morse =
            Problem::new(2, black_box(MORSE)).unwrap().left("-inf").unwrap().solver().build().unwrap();
        let levels = morse.eigenvalues(0..50).unwrap().map(Result::unwrap);
        let tabulated =
            levels.inspect(|level| level.eigenfunction_into(&at, &mut states, &mut errors).unwrap());
        tabulated.map(|level| level.value.to_string()).collect::<Vec<_>>()
    };
    let values = functions();
    println!("eigenvalues/morse-with-functions {:e} {}", least_time(functions), values.join(" "));
    for (name, q) in [("hydrogen", "-2/x"), ("quartic", "x^4")] {
        let sum = || solver(2, q).eigenvalues(0..30).unwrap().map(|level| level.unwrap().value).sum::<f64>();
        println!("thirty/{name} {:e}", least_time(sum));
    }
    for (name, order, q, [from, to]) in DENSITIES {
        let built = solver(order, q);
        for (mode, count) in [("single", 40), ("sweep", 4096)] {
            let lambdas: Vec<f64> =
                (0..count).map(|k| from + (to - from) * (k as f64 + 0.5) / count as f64).collect();
            let complex: Vec<Complex64> = lambdas.iter().map(Into::into).collect();
            let (size, mut outcomes) = (count * built.size().pow(2), vec![Outcome::default(); count]);
            let (mut densities, mut matrices) = (vec![0.0; size], vec![Complex64::ZERO; size]);
            let times = match mode {
                "single" => [
                    least_time(|| {
                        lambdas.iter().map(|&lambda| built.density(lambda).unwrap().error).sum::<f64>()
                    }),
                    least_time(|| {
                        complex.iter().map(|&lambda| built.matrix(lambda).unwrap().error).sum::<f64>()
                    }),
                ],
                _ => [
                    least_time(|| built.densities_into(&lambdas, &mut densities, &mut outcomes).unwrap()),
                    least_time(|| built.outcomes_into(&complex, &mut matrices, &mut outcomes).unwrap()),
                ],
            };
            println!("density/{name}/{mode} {:e}", times[0] / count as f64);
            println!("matrix/{name}/{mode} {:e}", times[1] / count as f64);
        }
    }
}
