use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_formula::Point;
use titchmarsh_paper::{Airy, Differentiation, Fault, Riccati};

use crate::{formula, largest};

fn point(text: &str) -> Point {
    Point::constant(formula(text)).unwrap()
}

/// The rows (cos θ I, sin θ I).
fn rows(nu: usize, angle: f64) -> DMatrix<f64> {
    DMatrix::from_fn(nu, 2 * nu, |j, k| {
        f64::from(k == j) * angle.cos() + f64::from(k == j + nu) * angle.sin()
    })
}

fn dirichlet(q: &str, nu: usize, terms: usize, match_point: f64) -> Riccati {
    let how = Differentiation::automatic(terms);
    Riccati::new(&formula(q), &point("0"), rows(nu, 0.0), (terms, match_point), how).unwrap()
}

/// The values are from a separate implementation of Algorithm 6.1, and include its truncation.
#[test]
fn the_literal_algorithm_gives_its_own_truncated_values() {
    let cases = [
        ("-x", 4, Complex64::new(0.0, 0.01), Complex64::new(0.3271792828298, 1.033070710064)),
        ("-x^(4/3)", 6, Complex64::new(0.0, 0.01), Complex64::new(0.2010058738967, 1.045929499891)),
        ("-x^(1/2)", 7, Complex64::new(0.0, 0.01), Complex64::new(0.5758281336624, 1.016705090401)),
    ];
    for (q, terms, lambda, expected) in cases {
        let found = dirichlet(q, 2, terms, 10.0).matrix(lambda).unwrap();
        assert!((found.value[(0, 0)] - expected).norm() < 2e-12, "{q}: {}", found.value);
    }
}

#[test]
fn the_error_covers_the_distance_from_the_closed_form() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..40 {
        let (nu, terms, left) =
            (random.usize(1..5), random.usize(3..13), point(["0", "-2", "1/3"][round % 3]));
        let (rows, x) =
            (rows(nu, if round % 2 == 0 { 0.0 } else { 3.0 * random.f64() }), 15.0 + 25.0 * random.f64());
        let lambda = Complex64::new(10.0 * random.f64() - 3.0, [0.0, 0.01, 2.0, -1.0][random.usize(..4)]);
        let exact = Airy::new(&formula("-x"), &left, rows.clone(), false).unwrap().matrix(lambda).unwrap();
        let solver = Riccati::new(&formula("-x"), &left, rows, (terms, x), Differentiation::automatic(terms));
        let found = solver.unwrap().matrix(lambda).unwrap();
        let distance = largest(&(found.value - exact.value));
        assert!(
            distance <= found.error,
            "ν = {nu}, M = {terms}, X = {x}, λ = {lambda}: {distance} {}",
            found.error
        );
        assert!(found.error <= 1e5 * distance + 1e-8, "ν = {nu}, M = {terms}: {distance} {}", found.error);
    }
}

/// m = Ai′(ζ) e^(−iπ/3)/Ai(ζ) with ζ = λ e^(−iπ/3), by mpmath.
#[test]
fn the_closed_form_outlasts_its_cancellation_and_then_fails() {
    let airy = Airy::new(&formula("-x"), &point("0"), rows(1, 0.0), false).unwrap();
    for (lambda, expected) in [
        ((0.0, 1.0), (-0.7392925896898078, 0.8862192380796513)),
        ((-3.0, 0.0), (-1.6329462947158806, 0.0016154037107959161)),
        ((0.0, 20.0), (-3.1623379851833695, 3.1747159223380894)),
        ((0.0, 70.0), (-5.916082468372379, 5.919648516690787)),
    ] {
        let [lambda, expected] = [lambda, expected].map(|(re, im)| Complex64::new(re, im));
        let found = airy.matrix(lambda).unwrap();
        assert!((found.value[(0, 0)] - expected).norm() <= found.error && found.error < 1e-14, "{lambda}");
    }
    assert_eq!(airy.matrix(Complex64::new(0.0, 1e3)).unwrap_err(), Fault::Cancellation);
    assert!(Airy::new(&formula("1e-30 - x"), &point("0"), rows(1, 0.0), false).is_err());
}

/// In a square well of depth 50 and width 2, m = k (k tan 2k − κ)/(k + κ tan 2k), with k² = λ + 50, κ² = −λ.
#[test]
fn the_integration_passes_jumps_and_the_poles_of_the_riccati_variable() {
    let solver = dirichlet("if(x < 2, -50, 0)", 1, 6, 10.0);
    for lambda in [-40.0f64, -20.0, -0.5] {
        let (k, kappa) = ((lambda + 50.0).sqrt(), (-lambda).sqrt());
        let expected = k * (k * (2.0 * k).tan() - kappa) / (k + kappa * (2.0 * k).tan());
        let found = solver.matrix(lambda.into()).unwrap();
        assert!((found.value[(0, 0)] - expected).norm() <= found.error && found.error < 1e-7, "{found:?}");
    }
    // The first level of the oscillator.
    assert_eq!(dirichlet("x^2", 1, 6, 10.0).matrix(3.0.into()).unwrap_err(), Fault::NoDigit);
}
