//! Resonances on the whole line, and with ends that confine, are singular or are horizons.

use titchmarsh::Complex64;

use super::{OF_BARRIER, z};
use crate::process::{assert_refused, complexes, json, reals, run};

const BLACK_HOLE: &str = "--q 6/x^2-6/x^3 --p 1=1-2/x --weight 1/(1-2/x) --left 2";
/// The line in the variable tanh x, in which both ends are horizons.
const FOLDED: &str = "--p 1=1-x^2 --weight 1/(1-x^2) --left -1 --right 1";

/// The poles in a rectangle, with their errors.
fn found(problem: &str, [from, to]: [Complex64; 2]) -> Vec<(Complex64, f64)> {
    let lines = json(&format!("resonances {problem} --from {from:e} --to {to:e}"));
    lines.iter().map(|line| (complexes(&line["lambda"])[0], reals(&line["error"])[0])).collect()
}

/// Asserts that the poles in a rectangle are just those of the expected ones that lie in it.
#[track_caller]
fn assert_has(problem: &str, [from, to]: [Complex64; 2], expected: impl IntoIterator<Item = Complex64>) {
    let is_inside =
        |pole: &Complex64| (from.re..=to.re).contains(&pole.re) && (from.im..=to.im).contains(&pole.im);
    let (poles, expected) =
        (found(problem, [from, to]), Vec::from_iter(expected.into_iter().filter(is_inside)));
    assert!(!poles.is_empty() && poles.len() == expected.len(), "{problem}: {poles:?}, not {expected:?}");
    for lambda in expected {
        let covers = |&(pole, error): &(Complex64, f64)| {
            (pole - lambda).norm() <= error + 2e-15 * lambda.norm() && error <= 1.1e-12 * lambda.norm()
        };
        assert!(poles.iter().any(covers), "{problem}: {poles:?} lacks {lambda}");
    }
}

/// Asserts that the poles are all the zeros of a function in a rectangle, on which it must be analytic.
#[track_caller]
fn assert_zeros(problem: &str, [from, to]: [Complex64; 2], jost: impl Fn(Complex64) -> Complex64) {
    let corners = [from, z(to.re, from.im), to, z(from.re, to.im), from];
    let point =
        |k: usize| corners[k / 4000] + (corners[k / 4000 + 1] - corners[k / 4000]) * (k % 4000) as f64 / 4e3;
    let turn: f64 = (0..16000).map(|k| (jost(point((k + 1) % 16000)) / jost(point(k))).arg()).sum();
    let poles = found(problem, [from, to]);
    assert!(
        !poles.is_empty() && poles.len() == (turn / std::f64::consts::TAU).round() as usize,
        "{problem}: {poles:?}"
    );
    for (lambda, error) in poles {
        let step = 2e-6 * jost(lambda) / (jost(lambda + 1e-6) - jost(lambda - 1e-6));
        assert!(step.norm() <= error + 1e-14 * lambda.norm(), "{problem}: {lambda} is off by {step}");
    }
}

/// Eckart's barrier g sech² x + h tanh x has a pole where the mean of the two wave numbers is √(g − 1/4) − i (n + 1/2).
fn of_eckart(g: f64, h: f64) -> impl Iterator<Item = Complex64> {
    (0..12)
        .map(move |n| z((g - 0.25).sqrt(), -0.5 - f64::from(n)).powi(2))
        .map(move |square| square + h * h / 4.0 / square)
}

#[test]
fn barriers_on_the_line_have_their_closed_forms_wherever_they_and_the_base_lie() {
    for problem in ["--q 4*sech(x)^2", "--q 4*sech(x)^2 --base 300", "--q 4*sech(x+1000)^2"] {
        assert_has(&format!("{problem} --left -inf"), [z(1.0, -7.0), z(5.0, 0.0)], of_eckart(4.0, 0.0));
    }
    assert_has(
        "--q -x^2 --left -inf",
        [z(-1.0, -8.0), z(1.0, 0.0)],
        (0..5).map(|n| z(0.0, -1.0 - 2.0 * f64::from(n))),
    );
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..4 {
        let (g, h) = (6.0 + 10.0 * random.f64(), 4.0 * random.f64() - 2.0);
        let rectangle = [z(2.5, -20.0), z(20.0, 0.0)];
        assert_has(&format!("--q {g}*sech(x)^2+({h})*tanh(x) --left -inf"), rectangle, of_eckart(g, h));
        assert_has(&format!("--q {g}+({h})*x/(1-x^2) {FOLDED}"), rectangle, of_eckart(g, h));
    }
}

/// Between the two limits of q the wave leaves on one side, and decays on the other.
#[test]
fn each_threshold_has_a_cut_straight_down() {
    // q is 20, 0, 30 and 0, with steps at −1, 1 and 1.5.
    let jost = |lambda: Complex64, left: Complex64| {
        let across = |(y, slope): (Complex64, Complex64), (height, width): (f64, f64)| {
            let k = (lambda - height).sqrt();
            let (sin, cos) = ((k * width).sin(), (k * width).cos());
            (y * cos + slope * sin / k, slope * cos - y * k * sin)
        };
        let (y, slope) = [(0.0, 2.0), (30.0, 0.5)].into_iter().fold((Complex64::ONE, left), across);
        slope - Complex64::I * lambda.sqrt() * y
    };
    for x in ["x", "(-x)"] {
        let problem = format!("--q 'if({x} < -1, 20, if(1 < {x} < 1.5, 30, 0))' --left -inf");
        let (below, above) = ([z(0.5, -9.0), z(19.5, 0.5)], [z(20.5, -9.0), z(60.0, 0.5)]);
        assert_zeros(&problem, below, |lambda| jost(lambda, (20.0 - lambda).sqrt()));
        assert_zeros(&problem, above, |lambda| jost(lambda, -Complex64::I * (lambda - 20.0).sqrt()));
        let parts = [below, above].into_iter().flat_map(|part| found(&problem, part));
        assert_eq!(found(&problem, [below[0], above[1]]).len(), parts.count());
    }
}

#[test]
fn neither_a_reflection_nor_a_base_moves_a_pole() {
    let rectangle = [z(6.0, -13.0), z(11.0, 0.0)];
    assert_has("--q 15*x^2*exp(x) --left -inf --right 0", rectangle, OF_BARRIER);
    assert_has("--q 15*x^2*exp(-x) --base 40", rectangle, OF_BARRIER);
    let of_order_four =
        [z(193.08215707828705, -0.0017024302948445414), z(272.1817111017038, -11.280801718102568)];
    assert_has(
        "--order 4 --q 500*x^2*exp(x) --left -inf --right 0",
        [z(100.0, -60.0), z(400.0, 0.0)],
        of_order_four,
    );
    // y′ = 3 y at the right end of (−∞, 0].
    assert_zeros(
        "--q 'if(-2 < x < -1, 20, 0)' --left -inf --right 0 --bc-right 3,-1",
        [z(1.0, -9.0), z(60.0, 0.5)],
        |lambda| {
            let across = |(y, slope): (Complex64, Complex64), k: Complex64| {
                (y * k.cos() + slope * k.sin() / k, slope * k.cos() - y * k * k.sin())
            };
            let k = lambda.sqrt();
            let (y, slope) =
                [(lambda - 20.0).sqrt(), k].into_iter().fold((Complex64::ONE, -Complex64::I * k), across);
            3.0 * y - slope
        },
    );
}

#[test]
fn an_even_problem_has_the_poles_of_its_two_halves() {
    let rectangle = [z(5.0, -60.0), z(100.0, 0.0)];
    let halves = ["1,0,0,0;0,0,0,1", "0,1,0,0;0,0,1,0"]
        .map(|rows| found(&format!("--order 4 --q 60*sech(x)^2 --tol 1e-15 --bc '{rows}'"), rectangle));
    let expected = || halves.iter().flatten().map(|pole| pole.0);
    assert_has("--order 4 --q 60*sech(x)^2 --left -inf", rectangle, expected());
}

/// In t = exp(−x) the form ∫ y″² dx is ∫ (t³ y″² − t y′²) dt, with a horizon at t = 0.
#[test]
fn a_horizon_of_higher_order_has_the_poles_of_its_half_line() {
    let rectangle = [z(5.0, -60.0), z(400.0, 0.0)];
    let expected = found("--order 4 --q 900*(exp(-x)-exp(-2*x)) --tol 1e-15", rectangle);
    let problem = "--order 4 --q 900*(1-x) --p 2=x^3 --p 1=-x --weight 1/x --right 1";
    assert_has(problem, rectangle, expected.into_iter().map(|pole| pole.0));
}

/// In t = tanh x the half-line x > 0 with l(l + 1)/sinh² x + g sech² x has a centrifugal end and a horizon.
#[test]
fn a_horizon_and_a_closed_singular_end_have_their_closed_form() {
    let poles = (0..6).map(|n| z(6.0, -2.5 - 2.0 * f64::from(n)).powi(2));
    let problem = "--q 2/x^2+36.25 --p 1=1-x^2 --weight 1/(1-x^2) --right 1";
    assert_has(problem, [z(-20.0, -90.0), z(40.0, -1.0)], poles);
}

#[test]
fn centrifugal_terms_have_their_closed_forms() {
    // l(l + 1)/x² − x² has the levels of the oscillator, turned by a right angle.
    for (l, place) in [(2.0, ""), (-0.5, ""), (0.3, "--left -inf --right 0"), (40.0, "--base 9")] {
        let levels = (0..9).map(|n| z(0.0, -(4.0 * f64::from(n) + 2.0 * l + 3.0)));
        let problem = format!("--q ({l})*({l}+1)/x^2-x^2 {place}");
        assert_has(&problem, [z(-1.0, -2.0 * l - 16.0), z(1.0, -2.0 * l - 1.0)], levels);
    }
    // A square well for l = 1, with the spherical Bessel and Hankel functions.
    assert_zeros("--q '2/x^2 - if(x < 1, 36, 0)'", [z(0.5, -40.0), z(150.0, 0.5)], |lambda| {
        let (ik, inner) = (Complex64::I * lambda.sqrt(), (lambda + 36.0).sqrt());
        let y = inner.sin() / inner - inner.cos();
        (inner * inner.sin() - y) * (ik - 1.0) - y * (ik * ik - ik + 1.0)
    });
}

/// The expected values are from a Taylor integration in ball arithmetic, along two pairs of paths that agree to 18 digits.
#[test]
fn hard_cores_coulomb_terms_and_fields_agree_with_another_method() {
    for unit in [1.0, 1e-10, 1e6_f64] {
        let (problem, scale) =
            (format!("--q 400/{unit:e}^2*((x/{unit:e})^-12-(x/{unit:e})^-6)+56/x^2"), unit.powi(-2));
        let expected = z(9.486_947_567_842_876, -2.353_022_058_814_831) * scale;
        assert_has(&problem, [z(1.0, -10.0) * scale, z(40.0, 0.0) * scale], [expected]);
    }
    let wide = "--q (2e20/x^2+15*(x/1e10)^2*exp(-x/1e10)-2e10/x)/1e20";
    assert_has(
        wide,
        [z(7e-20, -1e-20), z(9e-20, 0.0)],
        [z(7.696_003_269_623_517e-20, -0.275_384_459_171_533e-20)],
    );
    for (problem, expected) in [
        ("--q -x-5*exp(-x^2) --left -inf", z(-3.276_532_643_096_856_5, -0.004_974_689_530_845_859)),
        ("--q x-5*exp(-x^2) --left -inf", z(-3.276_532_643_096_856_5, -0.004_974_689_530_845_859)),
        ("--q 15*x^2*exp(-x)-2/x+2/x^2", z(7.696_003_269_623_517, -0.275_384_459_171_533)),
        ("--order 4 --q 500*x^2*exp(-x)+10/x^4", z(236.759_573_721_611_14, -0.123_157_901_219_220_4)),
    ] {
        assert_has(problem, [expected - z(1.0, 0.5), z(expected.re + 1.0, 0.0)], [expected]);
    }
}

/// The expected values are from Leaver's continued fraction, in mpmath.
#[test]
fn a_black_hole_has_its_quasinormal_modes() {
    let modes = [
        z(0.131_716_234_123_078_8, -0.066_485_396_706_428_38),
        z(0.045_179_156_451_130_56, -0.189_938_598_944_511_5),
        z(-0.138_115_690_146_922_36, -0.287_973_876_121_773_14),
    ];
    assert_has(BLACK_HOLE, [z(-0.2, -0.3), z(0.3, -0.05)], modes);
    // The same in the distance from the horizon, for a mass of 1e-10.
    let small = "--q 6/(x+2e-10)^2-6e-10/(x+2e-10)^3 --p 1=x/(x+2e-10) --weight (x+2e-10)/x";
    assert_has(small, [z(2e18, -2.5e19), z(3e19, 0.0)], modes.map(|mode| mode * 1e20));
    let line = &json(&format!("resonances {BLACK_HOLE} --from 0.1-0.1i --to 0.3 --digits 33"))[0];
    assert!(line["lambda"][0].as_str().unwrap().starts_with("1.317162341230787950165951993955"), "{line}");
}

/// A low barrier has the virtual states k = −i (n + 1/2 ± √(1/4 − g)), between the series' poles at k = −i, −2i, …
#[test]
fn the_poles_of_a_horizon_s_series_are_not_counted_and_are_named() {
    let states = (0..4).flat_map(|n| [0.1, 0.9].map(|part| z(-(f64::from(n) + part).powi(2), 0.0)));
    assert_has(&format!("--q 0.09 {FOLDED}"), [z(-5.0, -1.0), z(1.0, 0.0)], states);
    let notes = run(&format!("resonances --q 0.09 {FOLDED} --from -5-i --to -0.5")).exits(0).stderr;
    assert!(notes.contains("λ = -4;") && notes.contains("λ = -1;") && notes.lines().count() == 2, "{notes}");
}

#[test]
fn a_problem_without_resonances_is_refused_with_the_remedy() {
    assert_refused("resonances --q x^2 --left -inf --from 1-i --to 5-0.1i", "ask for eigenvalues");
    assert_refused("resonances --q 2/x^2 --right 1 --from 1-i --to 50", "ask for eigenvalues");
    assert_refused("resonances --q cos(x) --right 6 --bc periodic --from 1-i --to 5", "couples the ends");
    for (problem, words) in [
        ("--q 0 --weight 1/x^4 --right 1", "change the variable"),
        ("--q if(x<0,cos(x),0) --left -inf", "left end"),
    ] {
        assert!(run(&format!("resonances {problem} --from 1-i --to 5")).exits(1).stderr.contains(words));
    }
}

#[test]
fn point_masses_have_their_closed_forms() {
    let (rectangle, i) = ([z(0.5, -30.0), z(120.0, 0.5)], Complex64::I);
    let shell = |k: Complex64, strength: Complex64| k * k.cos() + (strength - i * k) * k.sin();
    for place in ["delta(x-1)", "delta(x-1) --base 1", "delta(x+1) --left -inf --right 0"] {
        assert_zeros(&format!("--q 20*{place}"), rectangle, |lambda| shell(lambda.sqrt(), z(20.0, 0.0)));
    }
    assert_zeros("--q 0 --weight 1+delta(x-1)/2", rectangle, |lambda| shell(lambda.sqrt(), -0.5 * lambda));
    // Two on the line, a unit apart. One of them lies at the base, or both lie far from it.
    for first in [0, -1, 70] {
        let problem = format!("--q 9*delta(x-({first}))+5*delta(x-({first})-1) --left -inf");
        assert_zeros(&problem, rectangle, |lambda| {
            let twice = 2.0 * i * lambda.sqrt();
            (twice - 9.0) * (twice - 5.0) - 45.0 * twice.exp()
        });
    }
    // A shell for l = 1, with the Riccati–Bessel functions.
    assert_zeros("--q 2/x^2+20*delta(x-1)", rectangle, |lambda| {
        let k = lambda.sqrt();
        k + 20.0 * (k.sin() / k - k.cos()) * (i * k).exp() * (1.0 / k - i)
    });
}

#[test]
fn a_condition_may_hold_lambda_or_name_a_function() {
    let (rectangle, i) = ([z(0.5, -30.0), z(120.0, 0.5)], Complex64::I);
    // The shell of strength 20, for the solution with these values of y and y′ at zero.
    let shell = |lambda: Complex64, y: Complex64, slope: Complex64| {
        let k = lambda.sqrt();
        slope * k.cos() - y * k * k.sin() + (20.0 - i * k) * (y * k.cos() + slope * k.sin() / k)
    };
    for problem in ["delta(x-1) --bc lambda/8,1", "delta(x+1) --left -inf --right 0 --bc-right -lambda/8,1"] {
        assert_zeros(&format!("--q 20*{problem}"), rectangle, |lambda| {
            shell(lambda, Complex64::ONE, -lambda / 8.0)
        });
    }
    // An s-wave in three dimensions is y/x, and is like 1/x + 3 if y′ = 3 y at zero.
    let radial = "--q 20*delta(x-1) --p 1=x^2 --weight x^2 --bc like:1/x+3";
    assert_zeros(radial, rectangle, |lambda| shell(lambda, Complex64::ONE, z(3.0, 0.0)));
    // The solution like x^(1/2 − a) has the other ladder of levels.
    let levels = (0..5).map(|n| z(0.0, -(4.0 * f64::from(n) + 1.5)));
    assert_has("--q -3/16/x^2-x^2 --bc like:x^(1/4)", [z(-1.0, -15.0), z(1.0, 0.0)], levels);
}

/// At x = 1 this core is 1e120 times as high as the well is deep.
#[test]
fn a_base_deep_in_a_hard_core_loses_no_pole() {
    let (core, rectangle) =
        ("--q 400e-20*((x/1e10)^-12-(x/1e10)^-6)+56/x^2", [z(1e-20, -1e-19), z(4e-19, 0.0)]);
    let expected = z(9.486_947_567_842_876e-20, -2.353_022_058_814_831e-20);
    assert_has(&format!("{core} --base 1e10"), rectangle, [expected]);
    assert!(
        run(&format!("resonances {core} --from 1e-20-1e-19i --to 4e-19"))
            .exits(1)
            .stderr
            .contains("give a base")
    );
}
