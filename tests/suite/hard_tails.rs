//! Exponents of different sizes, very many wavelengths, and Q = x^α p(x^β).

use std::f64::consts::PI;

use titchmarsh::{Complex64, DMatrix, Problem};

use crate::process::{self, json, run};
use crate::values::{assert_covers, largest, plain, weyl, z};

/// The symmetric matrix with these entries on and above its diagonal, by rows.
fn symmetric(upper: &[(f64, f64)]) -> DMatrix<Complex64> {
    let nu = (2 * upper.len()).isqrt();
    let entry = |a: usize, b: usize| upper[a * nu - a * (a + 1) / 2 + b];
    DMatrix::from_fn(nu, nu, |a, b| entry(a.min(b), a.max(b))).map(|(re, im)| z(re, im))
}

fn with_middle(order: usize, q: &str, k: usize, p: &str) -> Problem {
    plain(order, q).coefficient(k, p).unwrap()
}

/// The values are from the power series about 0 in 90 digits or more, matched far out to the series in 1/x of the slow
/// solutions. That for 1 + x is from a Laplace integral.
#[test]
fn a_dominant_middle_coefficient() {
    #[rustfmt::skip]
    let cases = [
        (4, 1, "x^2", z(2.0, 0.5), vec![(-0.009913504327583061, 1.2466324462861371), (-0.5139380431721984, 0.7792164599523413), (-1.2805049542401525, 0.5605391163763607)]),
        (4, 1, "x^2", z(-1.0, 0.0), vec![(-2.958675119188639, 0.0), (-1.6692536833481464, 0.0), (-1.8835510808874978, 0.0)]),
        (4, 1, "x^2", z(2.0, 0.0), vec![(0.3150111511805202, 0.8651665106447441), (-0.27412158043129636, 0.7057437347919125), (-1.1040527809202227, 0.5756975253548127)]),
        (4, 1, "(1+x)^2", z(2.0, 0.0), vec![(-0.2618238322378967, 1.388941849044954), (-0.4088068052567717, 0.7723095922545553), (-1.6412256803469105, 0.4294363415563646)]),
        (4, 1, "1+x", z(1.0, 0.001), vec![(-0.17558646622548357, 0.05095124959999973), (-0.12590745563832892, 0.03608672585624884), (-1.2666061946932492, 0.02572764645402022)]),
        (6, 1, "x^2", z(2.0, 0.0), vec![
            (0.5702985239617467, 1.1952838726133541), (-0.24626633279077395, 1.514778425781575), (-0.3523293722868157, 0.7303288134667798),
            (-1.8521986910809216, 1.919672583046337), (-1.6355514985229045, 0.9255427565900001), (-1.9351208790947558, 0.44623723953843575),
        ]),
        (6, 2, "x^4", z(2.0, 0.0), vec![
            (-0.3595239051192985, 1.4336619184628205), (-1.351734963613367, 1.5977943362762779), (-0.7155916275586314, 0.625728107610003),
            (-4.072907882935013, 1.7807174119361655), (-2.6000930830501248, 0.6973644298651042), (-2.4300985367817214, 0.2731018098555634),
        ]),
    ];
    for (order, k, p, lambda, upper) in cases {
        let (m, expected) = (weyl(&with_middle(order, "1", k, p), lambda), symmetric(&upper));
        assert_covers(&m, &expected, 2e-16, &format!("order {order}, p_{k} = {p}, λ = {lambda}"));
        assert_eq!(m.value[0].im == 0.0, expected[0].im == 0.0);
    }
}

#[test]
fn the_density_beside_a_dominant_middle_coefficient() {
    let density =
        with_middle(4, "1", 1, "x^2").solver().tolerance(1e-10).build().unwrap().density(2.0).unwrap();
    assert!((density.value[0] - 0.8651665106447441 / PI).abs() <= density.error, "{density:?}");
}

/// The square of −y″ + x² y has the solutions for ±√λ, whose slopes are ratios of Gamma functions. The values are from mpmath.
#[test]
fn a_million_wavelengths_at_order_four_with_the_derivative() {
    let solver = with_middle(4, "x^4-2", 1, "2*x^2").solver().derivative(true).build().unwrap();
    let m = solver.matrix(z(1.2345e12, 0.0)).unwrap();
    let expected =
        symmetric(&[(-1342572504.0285645, 0.0), (-2384774.1797774644, 0.0), (-3316.504602300826, 0.0)]);
    assert_covers(&m, &expected, 2e-16, "M");
    let slope =
        symmetric(&[(2320.870534846304, 0.0), (2.2018011966641082, 0.0), (0.002088840987759096, 0.0)]);
    assert!(largest(&(m.derivative.as_ref().unwrap() - slope)) < 1e-10, "{m:?}");
}

/// Bi + i Ai, by its asymptotic series in mpmath.
#[test]
fn a_solution_after_very_many_wavelengths() {
    for (lambda, expected) in [
        ("1e10", [0.9368395964000479, -0.3497593031171514, 34975.93032920309, 93683.95968684678]),
        ("1e14", [-0.36338741845211364, 0.931638118644068, -9316381.186441146, -3633874.1845213184]),
    ] {
        process::assert_covers(
            &json(&format!("solution --q -x --lambda {lambda} --at 10"))[0],
            "y",
            &expected,
        );
    }
}

/// With constant coefficients M has a closed form, whatever steps are taken between two regular ends.
#[test]
fn long_steps_reach_a_regular_end_on_either_side() {
    let (lambda, k) = (1e10, 1e5_f64);
    let m = json(&format!("matrix --q 0 --left -3 --right 5 --base 0 --lambda {lambda} --tol 1e-6"));
    let (left, right) = (k / (3.0 * k).tan(), -k / (5.0 * k).tan());
    let green = 1.0 / (left - right);
    let mixed = 0.5 * green * (left + right);
    process::assert_covers(&m[0], "m", &[green, 0.0, mixed, 0.0, mixed, 0.0, left * green * right, 0.0]);
}

/// The value is from Taylor steps all the way from x = 6e4, and has 11 digits.
#[test]
fn a_wave_that_reflects_over_thousands_of_periods() {
    let expected = [
        (1.016718424587922, 2.372995454618366),
        (-0.5245971110152927, 1.672978480275075),
        (-1.619326564291133, 1.181140351819384),
    ];
    let m =
        plain(4, "-x*(2+sin(x))").solver().tolerance(1e-10).build().unwrap().matrix(z(1.0, 0.01)).unwrap();
    assert_covers(&m, &symmetric(&expected), 1e-12, "-x*(2+sin(x))");
}

#[test]
fn an_endless_way_is_foreseen() {
    let failed = run("matrix --order 4 --q -x*(2+sin(x^1.2)) --lambda 1").exits(1);
    // A walk through the cells would give up near x = 1e4.
    let place =
        failed.stderr.split("x = ").nth(1).and_then(|rest| rest.split(' ').next()?.parse::<f64>().ok());
    assert!(place.is_some_and(|x| x > 1e8), "{}", failed.stderr);
}

/// For a step of height h on half of each period, M solves a quadratic whose coefficients are sines.
#[test]
fn a_sweep_over_bands_and_gaps() {
    let solver = plain(2, "if(sin(pi*x) > 0, 6, 0)").solver().build().unwrap();
    let lambdas: Vec<f64> = (0..300).map(|j| 0.05 + 0.173 * f64::from(j)).collect();
    let (mut densities, mut outcomes) = (vec![0.0; 300], vec![titchmarsh::Outcome::default(); 300]);
    solver.densities_into(&lambdas, &mut densities, &mut outcomes).unwrap();
    for (lambda, density) in lambdas.into_iter().zip(densities) {
        let (a, b) = (z(lambda - 6.0, 0.0).sqrt(), z(lambda.sqrt(), 0.0));
        let half_trace = (a.cos() * b.cos() - 0.5 * (a / b + b / a) * a.sin() * b.sin()).re;
        let corner = (b.cos() * a.sin() / a + a.cos() * b.sin() / b).re;
        let expected = (1.0 - half_trace * half_trace).max(0.0).sqrt() / corner.abs() / PI;
        assert!((density - expected).abs() <= 1e-11 * expected, "λ = {lambda}: {density} for {expected}");
    }
}
