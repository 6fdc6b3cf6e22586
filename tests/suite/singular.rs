//! Singular ends, point masses and λ in a condition, against closed forms.

use std::f64::consts::PI;

use crate::exact::{assert_levels, assert_matrix, assert_rows, assert_same_levels, draw, zero};
use crate::process::{assert_refused, json, reals};
use crate::values::z;

#[test]
fn coulomb_levels_hold_for_any_angular_momentum() {
    let mut random = fastrand::Rng::with_seed(31);
    for l in [-0.5, 0.0, 1.0, 1000.0, draw(&mut random, -0.5, 0.5), draw(&mut random, 0.5, 50.0)] {
        let levels = (1..=3).map(|n| -(f64::from(n) + l).powi(-2));
        assert_levels(&format!("--q ({l})*({l}+1)/x^2-2/x --index 0..2"), levels.clone());
        assert_levels(
            &format!("--q ({l})*({l}+1)/(pi-x)^2-2/(pi-x) --left -inf --right pi --index 0..2"),
            levels,
        );
    }
    let y = |x: f64| vec![2.0 * x * (-x).exp(), 2.0 * (1.0 - x) * (-x).exp()];
    assert_rows("solution --q -2/x --index 0 --at 1e-30 --at 0.5 --at 20", "y", [1e-30, 0.5, 20.0].map(y));
}

#[test]
fn the_classical_polynomials_have_their_levels() {
    let mut random = fastrand::Rng::with_seed(32);
    assert_levels("--p 1=1-x^2 --left -1 --right 1 --index 0..5", (0..=5).map(|n| f64::from(n * (n + 1))));
    for _ in 0..3 {
        let [a, b] = [(); 2].map(|()| draw(&mut random, 0.0, 3.0));
        let weight = format!("(1-x)^{a}*(1+x)^{b}");
        let jacobi = (0..4).map(f64::from).map(|n| n * (n + a + b + 1.0));
        assert_levels(
            &format!("--p 1=(1-x^2)*{weight} --weight {weight} --left -1 --right 1 --index 0..3"),
            jacobi,
        );
        assert_levels(
            &format!("--p 1=x^(1+{a})*exp(-x) --weight x^{a}*exp(-x) --index 0..3"),
            (0..4).map(f64::from),
        );
    }
    assert_levels("--q 6/cos(x)^2 --left -pi/2 --right pi/2 --index 0..2", [9.0, 16.0, 25.0]);
}

#[test]
fn an_end_without_a_series_has_its_principal_solution() {
    // Each q is y″/y for a positive y, whose level is zero.
    for q in [
        // x exp(x^0.01 − x²/2)
        "0.0101*x^-1.99+0.0001*x^-1.98-0.02*x^0.01+x^2-3",
        // exp(−x^−5 − x²/2)
        "25*x^-12-30*x^-7-10*x^-5+x^2-1",
        // x^(1/2) exp(x log x − x²/2), whose exponents are equal
        "-1/(4*x^2)+(2+log(x))/x+(1+log(x)-x)^2-2",
    ] {
        assert_levels(&format!("--q {q} --index 0"), [0.0]);
    }
}

#[test]
fn higher_orders_take_the_principal_solutions() {
    // The square of the radial oscillator with l = 4, whose levels are 4n + 11.
    let square = "--order 4 --p 1=40/x^2+2*x^2 --q (20/x^2+x^2)^2-120/x^4-2 --index 0..2";
    assert_levels(square, [121.0, 225.0, 361.0]);
    // The square of Legendre's operator. Friedrichs' condition makes y vanish at the ends, so a constant is no eigenfunction,
    // and clamping just inside them comes close from above.
    let flags = "eigenvalues --order 4 --p 1=2*(1-x^2) --p 2=(1-x^2)^2 --index 0";
    let level = |end: &str| reals(&json(&format!("{flags} --left -{end} --right {end}"))[0]["lambda"])[0];
    assert!((0.0..1e-6).contains(&(level("0.9999999999") - level("1"))));
}

#[test]
fn a_finite_end_may_cause_a_continuum() {
    // With t = log x this is −y″ = λ y on t < 0, and with t = 1/x on t > 1.
    let (lambda, i) = (z(2.0, 0.0), z(0.0, 1.0));
    assert_matrix("--p 1=1-x --weight 1/(1-x) --right 1 --lambda 2", &[i * lambda.sqrt()]);
    assert_matrix("--p 1=(1-x)^2 --weight 1/(1-x)^2 --right 1 --lambda 2", &[i * lambda.sqrt()]);
    assert_rows("density --p 1=1-x --weight 1/(1-x) --right 1 --lambda 4", "density", [vec![2.0 / PI]]);
}

#[test]
fn like_chooses_among_the_solutions_of_a_limit_circle_end() {
    // For y = u/x this is −u″ = λ u, with u′ = 0, u = 0 or u′ = −2u at zero.
    let flags = "--p 1=x^2 --weight x^2 --right 1 --index 0..1";
    assert_levels(&format!("{flags} --bc like:1/x"), [0.25 * PI * PI, 2.25 * PI * PI]);
    assert_levels(&format!("{flags} --bc like:1"), [PI * PI, 4.0 * PI * PI]);
    let (bound, free) =
        (zero(|k| k - 2.0 * k.tanh(), 1.0, 3.0), zero(|k| k * k.cos() - 2.0 * k.sin(), 3.2, 4.7));
    assert_levels(&format!("{flags} --bc like:1/x-2"), [-bound * bound, free * free]);
    // The solutions are √x K_i(κx), so that the levels are −4 exp(2 arg Γ(1 + i) + 2πn).
    let levels = [1.0, 0.0].map(|n| -4.0 * f64::exp(2.0 * -0.301_640_320_467_533_2 + 2.0 * PI * n));
    assert_levels("--q -5/(4*x^2) --bc like:sqrt(x)*sin(log(x)) --from -2000 --to -1", levels);
    // With t = x² this is −y″ − y = λ y/(4 t²) in t, and F solves it at λ = 0.
    assert_levels(
        "--p 1=1/(2*x) --q -2*x --weight 1/(2*x^3) --left 1 --bc-right like:sin(x^2-1) --from -1 --to 1",
        [0.0],
    );
}

#[test]
fn point_masses_count_in_full() {
    assert_levels("--q -3*delta(x) --left -inf --index 0..", [-2.25]);
    assert_levels("--q -3*delta(2*x) --bc neumann --index 0..", [-2.25]);
    let pair = [1.0, -1.0].map(|sign| -zero(|k| k - 2.0 * (1.0 + sign * (-2.0 * k).exp()), 0.5, 5.0).powi(2));
    assert_levels("--q -4*(delta(x-1)+delta(x+1)) --left -inf --index 0..", pair);
    // Two beads on a string without mass.
    assert_levels("--weight delta(x-1)+delta(x-2) --right 3 --from -10 --to 1e6", [1.0, 3.0]);
    let k = z(2.0, 1.0).sqrt();
    assert_matrix("--q 5*delta(x) --lambda 2+1i", &[z(0.0, 1.0) * k - 5.0]);
}

#[test]
fn lambda_in_a_condition_is_a_mass_at_the_end() {
    let index = "--q x --right 2 --index 0..4";
    assert_same_levels(
        &format!("{index} --bc 3*lambda,1"),
        &[&format!("{index} --bc neumann --weight 1+3*delta(x)")],
    );
    assert_same_levels(
        &format!("{index} --bc-right 1-lambda,1"),
        &[&format!("{index} --bc-right 1,1 --weight 1+delta(x-2)")],
    );
    let beam = "--order 4 --q 0 --right 1 --index 0..3";
    assert_same_levels(
        &format!("{beam} --bc-right '-lambda,0,1,0;0,0,0,1'"),
        &[&format!("{beam} --bc-right neumann --weight 1+delta(x-1)")],
    );
    // y = λ y′ at zero passes through Dirichlet's condition, and has one level below it.
    let (bound, free) =
        (zero(|k| k.tanh() - k.powi(3), 0.1, 2.0), zero(|k| k.sin() + k.powi(3) * k.cos(), 1.6, 3.0));
    assert_levels("--q 0 --right 1 --bc -1,lambda --index 0..1", [-bound * bound, free * free]);
}

#[test]
fn what_an_end_cannot_take_is_refused() {
    assert_refused("eigenvalues --q 1/(x-1)^2 --index 0", "split");
    assert_refused("eigenvalues --q -1/x^2 --right 1 --index 0", "oscillate");
    assert_refused("eigenvalues --q -1/x^2 --right 1 --bc like:sqrt(x)*sin(log(x)) --index 0", "--from");
    assert_refused("eigenvalues --q 2/x^2+x --bc like:x^2 --index 0", "limit-point");
    assert_refused("eigenvalues --q x --bc -lambda,1 --index 0", "self-adjoint");
    assert_refused("eigenvalues --q x --bc lambda^2,1 --index 0", "linear");
    assert_refused("eigenvalues --q x+delta(x-1)^2 --index 0", "term");
    assert_refused("eigenvalues --q x --weight 1-delta(x-1) --index 0", "negative");
    assert_refused("eigenvalues --q x --weight 0 --index 0", "zero");
}
