use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_paper::{Asymptotics, Fault};

use crate::{formula, largest};

fn lemma(q: &str, n: usize) -> Asymptotics {
    Asymptotics::new(&formula(q), n, 6, 10.0).unwrap().unwrap()
}

/// The values are from a separate implementation of Algorithm 6.1.
#[test]
fn epsilon_is_the_integral_of_the_exact_residual() {
    for (q, x, expected) in
        [("x + i", 10.0, 1.14e-6), ("x + i", 20.0, 1.529e-8), ("x^(4/3) + i", 10.0, 7.92e-7)]
    {
        let found = Asymptotics::new(&formula(q), 4, 6, x).unwrap().unwrap();
        assert!((found.epsilon() / expected - 1.0).abs() < 0.01, "{:?}", found.epsilon());
        assert!(found.caveats().is_empty());
    }
}

/// Ai′/Ai at 10 and log(Ai(10)/Ai(50)), by mpmath.
#[test]
fn the_decaying_solution_at_order_two_is_airy() {
    let found = lemma("x", 2);
    let [near, far] = [10.0, 50.0].map(|x| found.at(x).unwrap());
    let epsilon = found.epsilon();
    assert!(epsilon < 1e-7);
    assert!((near.y[(1, 1)] / near.y[(0, 1)] + 3.1868054335944627).norm() < 20.0 * epsilon);
    assert!(
        ((near.y[(0, 1)] / far.y[(0, 1)]).ln() - far.exponent[1] - 215.0198433575928).norm() < 4.0 * epsilon
    );
}

/// The solutions of y^(n) = (a + b t) y from t = 0 to 1, by their power series.
fn advance(y: &DMatrix<Complex64>, a: Complex64, b: Complex64) -> DMatrix<Complex64> {
    let n = y.nrows();
    DMatrix::from_fn(n, n, |r, k| {
        let mut d: Vec<Complex64> = y.column(k).iter().copied().collect();
        (0..60)
            .for_each(|j| d.push(a * d[j] + if j > 0 { b * d[j - 1] * j as f64 } else { Complex64::ZERO }));
        d[r..].iter().enumerate().rev().fold(Complex64::ZERO, |sum, (j, d)| d + sum / (j + 1) as f64)
    })
}

#[test]
fn the_solutions_solve_the_equation_at_odd_orders_and_for_complex_q() {
    for (n, slope) in
        [(3, Complex64::ONE), (3, Complex64::new(-1.0, 2.0)), (5, Complex64::I), (6, -Complex64::ONE)]
    {
        let found = Asymptotics::new(&formula(&format!("({slope})*x + i")), n, 8, 20.0).unwrap().unwrap();
        let [from, to] = [39.5, 40.5].map(|x| found.at(x).unwrap());
        let moved = advance(&from.y, slope * 39.5 + Complex64::I, slope);
        let expected = moved.map_with_location(|_, k, y| y * (from.exponent[k] - to.exponent[k]).exp());
        assert!(largest(&(expected - &to.y)) < to.error && to.error < 1e-6, "order {n}: {}", to.error);
    }
}

#[test]
fn a_hypothesis_that_fails_is_named() {
    let fault = |q, n| Asymptotics::new(&formula(q), n, 6, 10.0).unwrap().unwrap_err();
    assert_eq!(fault("x - 20", 2), Fault::TurningPoint(20.0));
    assert_eq!(fault("1 - x/1e9 + 1/x^3", 3), Fault::TurningPoint(1e9));
    assert_eq!(fault("x + i + 1/(x - 30)^2", 2), Fault::NotSmooth(30.0));
    assert_eq!(fault("1/x^3", 2), Fault::Divergent);
    assert_eq!(fault("2 + sin(x)", 2), Fault::Divergent);
    assert!(matches!(fault("x + i*(100 - x)", 4), Fault::Dichotomy { .. }));
    for bump in ["x + i + 20*exp(-(x-60)^2*25)", "x + i + i/(x - 60 + 0.1*i)", "x - 60 + 0.01*i"] {
        let Fault::Residual { place, .. } = fault(bump, 4) else { panic!("{bump}: {}", fault(bump, 4)) };
        assert!((place - 60.0).abs() < 0.5);
    }
    assert!(lemma("x", 3).caveats()[0].contains("(3.12)"));
    assert!(lemma("x + i*(10.5 - x)/10", 4).caveats()[0].contains("(3.11)"));
    assert!(matches!(lemma("x", 2).at(9.0), Err(Fault::Outside { .. })));
}

#[test]
fn a_breakpoint_must_lie_before_the_match_point() {
    let refusal = |q| Asymptotics::new(&formula(q), 2, 6, 10.0).unwrap_err().to_string();
    assert!(refusal("i + abs(x - 12)").contains("breakpoint at x = 12"));
    assert!(refusal("abs(x + i)").contains("real numbers only"));
    assert_eq!(lemma("i + if(x < 1, sqrt(1 - x), abs(-x))", 2).epsilon(), lemma("i + x", 2).epsilon());
}
