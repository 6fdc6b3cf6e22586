//! The speed of M(λ), beside ode_solvers' `Dop853`. `performance.py` runs this and prints the ratios.
#![allow(missing_docs)]

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{Dop853, SVector, System};
use titchmarsh::nalgebra::Matrix2;
use titchmarsh::{Complex64, Problem, Solver};
use titchmarsh_numbers::{LaneJob, Packed, SimdLevel};

/// A name, the order, q and p_1.
const PROBLEMS: [(&str, usize, &str, Option<&str>); 7] = [
    ("linear", 4, "-x", None),
    ("four-thirds", 4, "-x^(4/3)", None),
    ("root", 4, "-x^(1/2)", None),
    ("woods-saxon", 2, "-50/(1+exp((x-7)/0.6))", None),
    ("coulomb", 2, "-1/(1+x)", None),
    ("order-6", 6, "-x", None),
    ("middle", 4, "-x", Some("1")),
];
/// The exponents of the first three, which are the paper's, and the X from which the peers integrate.
const PAPER: [(f64, f64); 3] = [(1.0, 14.0), (4.0 / 3.0, 12.0), (0.5, 18.0)];
/// With this the peers' error is about 1e-12.
const PEER_TOLERANCE: f64 = 1e-13;
const SWEEP_POINTS: usize = 1_000_000;
const SCATTERED_POINTS: usize = 10_000;

fn problem(order: usize, q: &str, middle: Option<&str>) -> Problem {
    middle.into_iter().fold(Problem::new(order, q).unwrap(), |problem, p| problem.coefficient(1, p).unwrap())
}

fn solver(order: usize, q: &str, middle: Option<&str>) -> Solver {
    problem(order, q, middle).solver().build().unwrap()
}

type State = SVector<f64, 9>;
type Matrix = Matrix2<Complex64>;

fn state(matrix: &Matrix, x: f64) -> State {
    State::from_iterator(matrix.iter().flat_map(|entry| [entry.re, entry.im]).chain([x]))
}

fn matrix(state: &State) -> Matrix {
    Matrix::from_iterator((0..4).map(|k| Complex64::new(state[2 * k], state[2 * k + 1])))
}

/// The Riccati equation of the paper's section 8 for ξ = M⁻¹, q = −x^α and λ = i. It runs in t = X − x, with x in
/// the state, because `Dop853` loses its order when the right side depends on t.
struct Literal(f64);

impl System<f64, State> for Literal {
    fn system(&self, _: f64, y: &State, slope: &mut State) {
        let (xi, zero, one) = (matrix(y), Complex64::ZERO, Complex64::ONE);
        let (a, b) = (Matrix::new(zero, one, zero, zero), Matrix::new(zero, zero, zero, one));
        let c = Matrix::new(-y[8].max(0.0).powf(self.0) - Complex64::i(), zero, zero, zero);
        *slope = state(&(xi * c * xi - a * xi - xi * a.transpose() - b), -1.0);
    }
}

/// The fastest form that we know: the three entries of M = (a b; b c) itself, and no power that can be avoided.
struct Tuned(f64);

impl System<f64, SVector<f64, 7>> for Tuned {
    fn system(&self, _: f64, y: &SVector<f64, 7>, slope: &mut SVector<f64, 7>) {
        let ([a, b, c], x) = ([0, 2, 4].map(|k| Complex64::new(y[k], y[k + 1])), y[6].max(0.0));
        let power = match self.0 {
            1.0 => x,
            0.5 => x.sqrt(),
            alpha => x.powf(alpha),
        };
        let [da, db, dc] = [Complex64::i() + power + b * b, a + b * c, 2.0 * b + c * c];
        *slope = SVector::from([da.re, da.im, db.re, db.im, dc.re, dc.im, -1.0]);
    }
}

/// Integrates from the x in the state's last entry to 0.
fn leg<const N: usize>(
    system: impl System<f64, SVector<f64, N>>,
    start: SVector<f64, N>,
    tolerance: f64,
) -> SVector<f64, N> {
    let (end, safety, beta, factors, most_steps) = (start[N - 1], 0.9, 0.0, (0.333, 6.0), 100_000);
    let mut stepper = Dop853::from_param(
        system,
        0.0,
        end,
        end,
        start,
        tolerance,
        tolerance,
        safety,
        beta,
        factors.0,
        factors.1,
        end,
        0.0,
        most_steps,
        most_steps,
        OutputType::Sparse,
    );
    stepper.integrate().unwrap();
    *stepper.y_out().last().unwrap()
}

fn literal_leg(alpha: f64, start: &Matrix, x: f64, tolerance: f64) -> Matrix {
    matrix(&leg(Literal(alpha), state(&start.try_inverse().unwrap(), x), tolerance)).try_inverse().unwrap()
}

fn tuned_leg(alpha: f64, start: &Matrix, x: f64, tolerance: f64) -> Matrix {
    let [a, b, c] = [start[0], start[1], start[3]];
    let end = leg(Tuned(alpha), SVector::from([a.re, a.im, b.re, b.im, c.re, c.im, x]), tolerance);
    let [a, b, c] = [0, 2, 4].map(|k| Complex64::new(end[k], end[k + 1]));
    Matrix::new(a, b, b, c)
}

type Leg = fn(f64, &Matrix, f64, f64) -> Matrix;
const LEGS: [(&str, Leg); 2] = [("literal", literal_leg), ("tuned", tuned_leg)];

/// M(i) on [x, ∞).
fn value_at(q: &str, x: f64, tolerance: f64) -> Matrix {
    let solver = problem(4, q, None).left(x).unwrap().solver().tolerance(tolerance).build().unwrap();
    solver.matrix(Complex64::i()).unwrap().value.fixed_resize(Complex64::ZERO)
}

fn measure(criterion: &mut Criterion, group: &str, name: &str, mut work: impl FnMut()) {
    let mut group = criterion.benchmark_group(group);
    group.sampling_mode(SamplingMode::Flat).bench_function(name, |bencher| bencher.iter(&mut work));
}

fn cold(order: usize, q: &str, middle: Option<&str>, lambda: Complex64) {
    black_box(solver(order, black_box(q), middle).matrix(lambda).unwrap());
}

/// A few values at a time on a built solver, with λ moving about i as in a simulation.
fn built<const COUNT: usize>(solver: Solver) -> impl FnMut() {
    let (mut values, mut place) = (vec![Complex64::ZERO; COUNT * solver.size().pow(2)], 0.0_f64);
    move || {
        place = (place + 0.618).fract();
        let lambdas = [Complex64::new(place - 0.5, 1.0); COUNT];
        solver.matrices_into(&lambdas, &mut values, &mut [0.0; COUNT]).unwrap();
    }
}

/// A million fused multiply-adds of doubles, in enough independent sums to keep the core busy.
struct MultiplyAdds;

impl LaneJob for MultiplyAdds {
    type Output = f64;

    fn run<P: Packed<Element = f64>>(self) -> f64 {
        P::vectorized(
            #[inline(always)]
            || {
                let (mut sums, factor) = (black_box([P::one(); 10]), P::splat(black_box(1e-9)));
                for _ in 0..100_000 / P::WIDTH {
                    for k in 0..10 {
                        sums[k] = sums[k].add_product(factor, factor);
                    }
                }
                black_box(sums)[0].lane(0)
            },
        )
    }
}

fn batch<'a>(
    lambdas: &'a [Complex64],
    order: usize,
    q: &'a str,
    middle: Option<&'a str>,
) -> impl FnMut() + 'a {
    let mut values = vec![Complex64::ZERO; lambdas.len() * order * order / 4];
    let mut errors = vec![0.0; lambdas.len()];
    move || solver(order, q, middle).matrices_into(lambdas, &mut values, &mut errors).unwrap()
}

fn speed(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let (first, last) = (Complex64::new(-1.0, 0.001), Complex64::new(3.0, 0.5));
    let sweep: Vec<_> =
        (0..SWEEP_POINTS).map(|k| first + (last - first) * (k as f64 / SWEEP_POINTS as f64)).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut draw =
        || Complex64::from_polar(0.01 * 1e6_f64.powf(random.f64()), std::f64::consts::PI * random.f64());
    let scattered: Vec<_> = (0..SCATTERED_POINTS).map(|_| draw()).collect();

    for (index, (name, order, q, middle)) in PROBLEMS.into_iter().enumerate() {
        if let Some(&(alpha, x)) = PAPER.get(index) {
            let start = value_at(q, x, 1e-15);
            for (group, leg) in LEGS {
                measure(criterion, group, name, || {
                    _ = black_box(leg(alpha, black_box(&start), x, PEER_TOLERANCE))
                });
            }
        }
        if index < PAPER.len() {
            let tight = || problem(order, q, middle).solver().tolerance(1e-15).build().unwrap();
            measure(criterion, "tight-cold", name, || _ = black_box(tight().matrix(Complex64::i())));
            measure(criterion, "tight-built", name, built::<1>(tight()));
            measure(criterion, "tight-lanes", name, built::<8>(tight()));
            measure(criterion, "lanes", name, built::<8>(solver(order, q, middle)));
        }
        measure(criterion, "cold", name, || cold(order, q, middle, Complex64::i()));
        measure(criterion, "built", name, built::<1>(solver(order, q, middle)));
        measure(criterion, "scattered", name, batch(&scattered, order, q, middle));
        measure(criterion, "sweep", name, batch(&sweep, order, q, middle));
    }
    measure(criterion, "peak", "fma", || _ = black_box(SimdLevel::allowed().run(MultiplyAdds)));
    for order in (2..=12).step_by(2) {
        measure(criterion, "order-cold", &order.to_string(), || cold(order, "-x", None, Complex64::i()));
        measure(criterion, "order-built", &order.to_string(), built::<1>(solver(order, "-x", None)));
    }
    for (name, order, q, _) in
        [PROBLEMS[0], PROBLEMS[2], ("linear-2", 2, "-x", None), ("root-2", 2, "-x^(1/2)", None)]
    {
        for (group, size) in [("small", 1.0), ("large", 1e8)] {
            let directions = [Complex64::ONE, Complex64::i(), -Complex64::ONE];
            measure(criterion, group, name, || {
                directions.iter().for_each(|turn| cold(order, q, None, turn * size))
            });
        }
    }
    for (name, q, middle, lambda) in [
        ("linear", "1", "1+x", (2.0, 0.5)),
        ("square", "x^2", "x^2", (1.0, 0.01)),
        ("euler", "1", "x^2", (2.0, 0.5)),
    ] {
        measure(criterion, "dominant", name, || cold(4, q, Some(middle), Complex64::new(lambda.0, lambda.1)));
    }
}

/// Time against error for q = −x^(4/3) at λ = i. Each name holds the error that was achieved.
fn accuracy(criterion: &mut Criterion) {
    let ((_, order, q, _), (alpha, x)) = (PROBLEMS[1], PAPER[1]);
    let (start, truth) = (value_at(q, x, 1e-15), value_at(q, 0.0, 1e-15));
    let largest = |m: Matrix| m.iter().map(|entry| entry.norm()).fold(0.0, f64::max);
    for tolerance in [1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 1e-13] {
        let name =
            |m: Matrix| format!("{tolerance:e} {:.1e}", (largest(m - truth) / largest(truth)).max(1e-16));
        for (group, leg) in LEGS {
            let work = || leg(alpha, black_box(&start), x, tolerance);
            measure(criterion, &format!("curve-{group}"), &name(work()), || _ = black_box(work()));
        }
        let build = || problem(order, q, None).solver().tolerance(tolerance).build().unwrap();
        let name = name(value_at(q, 0.0, tolerance));
        measure(criterion, "curve-cold", &name, || _ = black_box(build().matrix(Complex64::i())));
        measure(criterion, "curve-built", &name, built::<1>(build()));
        measure(criterion, "curve-lanes", &name, built::<8>(build()));
    }
}

/// Many short samples, of which the script takes the fastest.
fn settings() -> Criterion {
    let criterion = Criterion::default().sample_size(40).nresamples(1001);
    criterion.warm_up_time(Duration::from_millis(30)).measurement_time(Duration::from_millis(200))
}

criterion_group!(name = benches; config = settings(); targets = speed, accuracy);
criterion_main!(benches);
