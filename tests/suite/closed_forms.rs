//! M against closed forms.

use std::f64::consts::PI;

use titchmarsh::{Boundary, Cause, Complex64, DMatrix, Error};

use crate::values::{assert_covers, decaying_root, plain, weyl, z};

fn scalar(value: Complex64) -> DMatrix<Complex64> {
    DMatrix::from_element(1, 1, value)
}

/// V U⁻¹ for the solutions exp(s x) of (−1)^ν y^(2ν) = λ y, with U_k = y^(k−1) and V_k = (−1)^(ν−k) y^(2ν−k).
fn free_matrix(nu: usize, lambda: Complex64) -> DMatrix<Complex64> {
    let root = lambda.powf(0.5 / nu as f64);
    let s = |j: usize| Complex64::i() * root * Complex64::cis(PI * j as f64 / nu as f64);
    let u = DMatrix::from_fn(nu, nu, |k, j| s(j).powi(k as i32));
    let v = DMatrix::from_fn(nu, nu, |k, j| {
        s(j).powi((2 * nu - 1 - k) as i32) * (-1.0_f64).powi((nu - 1 - k) as i32)
    });
    u.transpose().lu().solve(&v.transpose()).unwrap().transpose()
}

#[test]
fn without_a_potential_at_every_order() {
    for nu in 1..=6 {
        for lambda in [z(0.0, 1.0), z(3.0, 0.0), z(-2.0, 0.0), z(1e8, 0.0), z(-1e-6, 1e-7), z(-1e8, 1e8)] {
            let (m, expected) = (weyl(&plain(2 * nu, "0"), lambda), free_matrix(nu, lambda));
            // The closed form solves a Vandermonde system in doubles.
            assert_covers(&m, &expected, 1e-15 * 3_f64.powi(nu as i32), &format!("ν = {nu}, λ = {lambda}"));
        }
    }
}

/// Ai′(t)/Ai(t) from the Maclaurin series (DLMF 9.4.1).
fn airy_quotient(t: Complex64) -> Complex64 {
    let mut c = vec![0.355_028_053_887_817_2, -0.258_819_403_792_806_8, 0.0];
    (3..60).for_each(|k| c.push(c[k - 3] / (k * (k - 1)) as f64));
    let horner = |(value, slope): (Complex64, Complex64), c: &f64| (value * t + c, slope * t + value);
    let (value, slope) = c.iter().rev().fold((Complex64::ZERO, Complex64::ZERO), horner);
    slope / value
}

#[test]
fn linear_potentials_give_airy_functions() {
    let turn = Complex64::cis(-PI / 3.0);
    for lambda in [z(0.0, 1.0), z(1.5, 0.0), z(-1.0, 0.0), z(0.0, 0.0), z(0.5, 1e-9)] {
        assert_covers(&weyl(&plain(2, "x"), lambda), &scalar(airy_quotient(-lambda)), 4e-15, "x");
        assert_covers(
            &weyl(&plain(2, "-x"), lambda),
            &scalar(turn * airy_quotient(turn * lambda)),
            4e-15,
            "−x",
        );
    }
}

/// For q = x², M = −2 Γ((3 − λ)/4)/Γ((1 − λ)/4), so that M(λ) M(λ − 2) = 1 − λ and M(−1) = −2/√π.
#[test]
fn the_oscillator_gives_gamma_functions() {
    let (oscillator, mut expected) = (plain(2, "x^2"), -2.0 / PI.sqrt());
    for k in 0..12 {
        let lambda = f64::from(-1 - 2 * k);
        assert_covers(&weyl(&oscillator, z(lambda, 0.0)), &scalar(expected.into()), 2e-15, "x²");
        expected = (1.0 - lambda) / expected;
    }
    for lambda in [z(2.0, 0.0), z(40.5, 0.0), z(7.0, 1e-6), z(300.0, 2.0), z(1e8 + 0.5, 0.0), z(1e8, 1.0)] {
        let product = weyl(&oscillator, lambda).value[0] * weyl(&oscillator, lambda - 2.0).value[0];
        assert!((product / (1.0 - lambda) - 1.0).norm() < 2e-12, "λ = {lambda}");
    }
}

#[test]
fn an_eigenvalue_of_the_oscillator_is_a_pole() {
    for (boundary, lambda) in [(Boundary::Dirichlet, 3.0), (Boundary::Neumann, 5.0)] {
        let solver = plain(2, "x^2").boundary(boundary).unwrap().solver().build().unwrap();
        let result = solver.matrix(z(lambda, 0.0));
        assert!(matches!(&result, Err(Error::Failed(failure)) if failure.cause == Cause::Pole), "{result:?}");
    }
}

#[test]
fn a_square_well_is_matched_at_its_edge() {
    for lambda in [z(2.0, 0.0), z(-1.0, 0.0), z(0.0, 0.0), z(-3.0, 0.5), z(50.0, 0.0)] {
        let (outside, k) = (decaying_root(-lambda), (lambda + 5.0).sqrt());
        let (sine, cosine) = ((1.5 * k).sin(), (1.5 * k).cos());
        let expected = (k * sine + outside * cosine) / (cosine - outside * sine / k);
        assert_covers(&weyl(&plain(2, "if(x < 1.5, -5, 0)"), lambda), &scalar(expected), 1e-14, "well");
    }
}

/// −2 sech²(x − a) has the solution exp(s x) (s − tanh(x − a)), however far out the well lies.
#[test]
fn a_distant_well_is_not_missed() {
    for (a, lambda) in [(0.5_f64, z(2.0, 0.0)), (3.0, z(-0.5, 0.25)), (12.0, z(-1.0, 1e-9))] {
        let (s, tanh) = (decaying_root(-lambda), (-a).tanh());
        let expected = s - a.cosh().powi(-2) / (s - tanh);
        let slack = 1e-15 * (expected - s).norm() / (s - tanh).norm() + 1e-15;
        assert_covers(
            &weyl(&plain(2, &format!("-2*sech(x-{a})^2")), lambda),
            &scalar(expected),
            slack,
            "sech²",
        );
    }
}

/// At λ = q the solutions that continue from above are the polynomials of degree below ν, whose V is zero.
#[test]
fn m_vanishes_at_the_threshold_of_a_constant_potential() {
    for order in [2, 4, 6, 12] {
        let m = plain(order, "1.25").solver().build().unwrap().matrix(z(1.25, 0.0)).unwrap();
        assert!(m.error < 1e-12 && m.value.iter().all(|entry| entry.norm() <= m.error), "{m:?}");
        let shifted = weyl(&plain(order, "if(x < 2, -3, 0)"), z(0.0, 0.0));
        assert_covers(
            &weyl(&plain(order, "if(x < 2, -1.75, 1.25)"), z(1.25, 0.0)),
            &shifted.value,
            1e-12,
            "a shift",
        );
    }
}

/// Ai′(−λ)/Ai(−λ) and −2 Γ((3 − λ)/4)/Γ((1 − λ)/4), from mpmath at 60 digits.
#[test]
fn a_large_lambda_in_a_confining_potential() {
    for (q, lambda, expected) in [
        ("x", z(2000.0, 0.0), z(12.157636348369175, 0.0)),
        ("x", z(100000.0, 0.0), z(694.1453365163065, 3.2228551498754845e-75)),
        ("x", z(100000000.0, 0.0), z(-1784.7676703194843, 0.0)),
        ("x", z(100000000.0, 1.52587890625e-05), z(-1742.5768215564553, 1561.2371574311983)),
        ("x^2", z(12345678.25, 0.0), z(5258.5364702608385, 0.0)),
        ("x^2", z(100000000.0, 0.5), z(-7549.397103536168, 6557.942007453232)),
    ] {
        assert_covers(&weyl(&plain(2, q), lambda), &scalar(expected), 2e-16, &format!("{q}, λ = {lambda}"));
    }
}

/// However far out the turning point lies, the spectrum is discrete, and M is real between its levels.
#[test]
fn a_remote_turning_point_still_reflects() {
    for m in [weyl(&plain(2, "sqrt(x)"), z(1e7, 0.0)), weyl(&plain(4, "sqrt(x)"), z(1e3, 0.0))] {
        assert!(m.value[0].im.abs() <= m.error, "{m:?}");
    }
    for problem in [plain(2, "log(2+x)"), plain(6, "x^0.25").coefficient(1, "1").unwrap()] {
        let result = problem.solver().build().unwrap().matrix(z(1e8, 0.0));
        assert!(matches!(&result, Err(Error::Failed(failure)) if failure.cause == Cause::Work), "{result:?}");
    }
}
