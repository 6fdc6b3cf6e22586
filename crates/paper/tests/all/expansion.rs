use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_formula::Program;
use titchmarsh_numbers::Cx;
use titchmarsh_paper::{Asymptotics, Differentiation, Expansion, Local};
use titchmarsh_symbolic::{Evaluator, Matrices, PowerTail, roots_of_unity};

use crate::{formula, largest};

/// Q^(1/n) for Q = λ + f.
fn root(f: &str, n: usize, lambda: Complex64, x: f64) -> Complex64 {
    let value = Program::<Cx<f64>>::new(&formula(f)).unwrap().value(Cx::real(x));
    (lambda + Complex64::from(value)).powf(1.0 / n as f64)
}

fn local(f: &str, n: usize, terms: usize, how: Differentiation, lambda: Complex64, x: f64) -> Local {
    Expansion::new(&formula(f), 1.0, n, terms, how).unwrap().at(x, lambda, root(f, n, lambda, x))
}

#[test]
fn hyper_duals_jets_and_symbols_agree_to_rounding() {
    let formulas = [
        "x^(4/3)",
        "x^2 + sin(x) - cos(x/2)/x",
        "exp(x/2) + tan(1/x) + x^-2",
        "sqrt(1 + x^2)*log(x) + atan(x)^3",
        "i*x + tanh(x - 7) + sech(7 - x)",
        "sinh(x/3) - i*cosh(x/4) + (x + i)^(1 + i/5)",
        "2^(x/3) + x^(1/x)",
        "x + erf(x/5) + asinh(3 - x) + erfc(7 - x)",
        "x + erf(x/5 + i) + asinh(i - x) + erfc(i + 7 - x)",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for f in formulas {
        for terms in [2, 4, 6, 9] {
            let (n, x) = (random.usize(2..8), 6.0 + 4.0 * random.f64());
            let lambda = Complex64::new(3.0 * random.f64(), 3.0 * random.f64());
            let ways = [Differentiation::SYMBOLIC, Differentiation::automatic(terms), Differentiation::JETS];
            let [exact, others @ ..] = ways.map(|how| local(f, n, terms, how, lambda, x));
            let (transformation, residual) = (exact.transformation(), exact.residual());
            for other in others {
                assert!(largest(&(&transformation - other.transformation())) < 1e-13, "{f}, M = {terms}");
                assert!(largest(&(other.residual() - &residual)) < 1e-10 * largest(&residual), "{f}");
            }
        }
    }
}

/// The two sides of (3.8), with the derivatives by central differences.
#[test]
fn the_sum_of_the_words_is_the_residual_of_the_transformed_system() {
    let (f, lambda, x, h) = ("x^(4/3)", Complex64::I, 3.0, 1e-4);
    for (n, terms) in [(2, 7), (3, 4), (4, 2), (4, 5), (4, 6), (5, 8)] {
        let at = |x| local(f, n, terms, Differentiation::automatic(terms), lambda, x);
        let (r, roots) = (|x| root(f, n, lambda, x).inv(), roots_of_unity(n));
        let p = (r(x + h) - r(x - h)) / (2.0 * h);
        let first = |j: usize, k: usize| if j == k { roots[j] } else { p / (roots[k] / roots[j] - 1.0) };
        let (t, delta) = (at(x).transformation(), at(x).delta());
        let slope = (at(x + h).transformation() - at(x - h).transformation()) * (r(x) / (2.0 * h));
        let mut residual = t.clone().try_inverse().unwrap() * (DMatrix::from_fn(n, n, first) * t - slope);
        (0..n).for_each(|j| residual[(j, j)] -= roots[j] + Complex64::from(delta[j]));
        assert!(largest(&(at(x).residual() - &residual)) < 1e-5 * largest(&residual), "{n} {terms}");
    }
}

#[test]
fn the_bound_of_algorithm_6_3_lies_above_the_exact_residual() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..40 {
        let (n, terms) = (random.usize(2..6), random.usize(2..9));
        let (alpha, match_point) =
            ([0.5, 1.0, 4.0 / 3.0, 2.0][random.usize(..4)], 10.0 + 20.0 * random.f64());
        let evaluator = Evaluator::new(&Matrices::new(n, terms).unwrap());
        let bound = PowerTail::new(alpha, match_point).unwrap().bound(&evaluator);
        let (f, mut closest) = (format!("x^{alpha}"), 0.0f64);
        for lambda in [-Complex64::ONE, Complex64::new(-1.0 + 5.0 * random.f64(), 3.0 * random.f64())] {
            for ratio in [1.0, 1.3, 10.0] {
                let exact =
                    local(&f, n, terms, Differentiation::JETS, lambda, ratio * match_point).residual();
                closest = closest.max(largest(&exact) / (bound.norm.unwrap() * ratio.powf(-bound.decay)));
            }
        }
        assert!(closest <= 1.0 && closest > 1e-6, "n = {n}, M = {terms}, α = {alpha}: {closest}");
        let exact = Asymptotics::new(&formula(&format!("{f} + i")), n, terms, match_point)
            .unwrap()
            .unwrap()
            .epsilon();
        assert!(exact <= bound.epsilon.unwrap());
    }
}

/// The paper reached M = 6.
#[test]
fn the_symbolic_mode_reaches_twelve_terms_at_order_four() {
    let ways = [Differentiation::SYMBOLIC, Differentiation::JETS];
    let [exact, jets] = ways.map(|how| local("x^(1/2)", 4, 12, how, Complex64::I, 10.0).residual());
    assert!(largest(&(&exact - jets)) < 1e-10 * largest(&exact));
}
