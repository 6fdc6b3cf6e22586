//! Whole certificates of M(λ), and each refusal.

use titchmarsh_numbers::{Analytic, Cx, Field};

use super::{equation, holds, number};
use crate::{Disc, Long, Unproved};

/// Checks m_11, and that the enclosure is as tight as was asked.
#[track_caller]
fn check(problem: &str, lambda: &str, bits: f64, truth: Cx<Long>, slack: f64) -> Disc {
    let proof =
        equation(problem).weyl_matrix(number(lambda), bits).unwrap_or_else(|why| panic!("{problem}: {why}"));
    let m = proof.entries[0];
    assert!(
        holds(m, truth, slack),
        "{problem} at {lambda}: {:?} against {:?}",
        m.to_double(),
        truth.to_double()
    );
    let largest = proof.entries.iter().map(|z| z.magnitude()).fold(0.0, f64::max);
    assert!(m.re.radius().log2_reach() <= largest.log2() - bits, "{problem}");
    proof.disc
}

#[test]
fn closed_forms_are_enclosed_to_many_digits() {
    // Past a step of height 3 at x = a, y = exp(ikx) with k² = λ − 3.
    let step = |a: &str| format!("2*(i + 2*tan(2*{a}))/(2 - i*tan(2*{a}))");
    for (problem, lambda, truth, disc) in [
        ("2; 0", "0.1 + 0.3*i", "i*sqrt(0.1 + 0.3*i)".to_string(), Disc::Ray),
        ("2; 0", "0.1 - 0.3*i", "-i*sqrt(0.1 - 0.3*i)".into(), Disc::Ray),
        ("2; 1/3; left=pi", "-1e6", "-sqrt(1e6 + 1/3)".into(), Disc::Barrier),
        ("2; 0; bc=0.3,0.4", "4", "(0.6*2*i - 0.8)/(0.6 + 0.8*2*i)".into(), Disc::Ray),
        ("2; x^2", "1 - 2", "-2/sqrt(pi)".into(), Disc::Barrier),
        ("2; -2*sech(x)^2", "4", "i*(4 + 1)/2".into(), Disc::Ray),
        ("2; -2*(1 - (sinh(x)/cosh(x))^2)", "4", "2.5*i".into(), Disc::Ray),
        ("2; -8*exp(2*x)/(1 + exp(2*x))^2", "4", "2.5*i".into(), Disc::Ray),
        ("2; 1 - 2*sqrt(sech(x)^4)", "5", "2.5*i".into(), Disc::Lemma),
        ("4; 3 + 1e-40*exp(-x)*sin(x^2)", "4", "1 + i".into(), Disc::Lemma),
        ("2; 2/x^2; left=1", "1", "i - 1/(1 - i)".into(), Disc::Ray),
        ("2; 0; 1=(1+x)^(2/3); w=(1+x)^(-2/3)", "2.25", "1.5*i".into(), Disc::Ray),
        ("2; if(x < 0.1, 0, 3)", "4", step("0.1"), Disc::Ray),
        ("2; if(x^2 < 2, 0, 3)", "4", step("sqrt(2)"), Disc::Ray),
        ("4; 0", "-4", "-4".into(), Disc::Barrier),
        // At the threshold, the bounded solution is tanh x here, and x sin(1/x) for −1/x⁴.
        ("2; 1 - 2*sech(x)^2; left=1", "1", "2/sinh(2)".into(), Disc::Threshold),
        // At order 4 the solutions are linear past the step, so this is a beam with a free end.
        (
            "4; if(x < 1, -1, 0)",
            "0",
            "(cosh(1)*sin(1) + sinh(1)*cos(1))/(1 + cosh(1)*cos(1))".into(),
            Disc::Barrier,
        ),
        ("2; -1/x^4; left=1", "0", "1 - cos(1)/sin(1)".into(), Disc::Threshold),
    ] {
        assert_eq!(check(problem, lambda, 100.0, number(&truth), 0.0), disc, "{problem}");
    }
    check("2; 0", "2", 1000.0, number("i*sqrt(2)"), 0.0);
}

/// The values were computed with python-flint by long Taylor steps along two paths each, and for the singular and
/// the periodic q by power series.
#[test]
fn independent_values_are_enclosed() {
    for (problem, lambda, truth, slack) in [
        (
            "4; -x^(4/3)",
            "0.01*i",
            "0.201005876556637016402684369979 + 1.04592954477013761539772166570*i",
            1e-28,
        ),
        ("8; -x", "0.5", "3.31724016780544802924014411302 + 2.33292642911397417198884984566*i", 1e-27),
        (
            "4; -x; bc=1,0,0,0,0,0,0,1",
            "1",
            "0.520948465812515245653281890794 + 0.70718081712341530316306822797*i",
            1e-27,
        ),
        (
            "2; -x+20*exp(-(x-60)^2*25)",
            "1",
            "-0.294107815519369996322092695637 + 1.23591467552892988345656715214*i",
            1e-27,
        ),
        (
            "4; -abs(x-2)",
            "1+0.25*i",
            "2.33422726781312831671944459076 + 1.77773600530353457061393007886*i",
            1e-27,
        ),
        (
            "4; -x; 1=-2+1/(1+x)",
            "0.01*i",
            "0.875395231435568497815127925755 + 0.788970648733317160533485714508*i",
            1e-27,
        ),
        (
            "4; -x; 2=2-exp(-x); w=1+1/(1+x)",
            "1+0.5*i",
            "1.21565638015001088316652279632 + 2.70256008366936207726214445599*i",
            1e-27,
        ),
        ("2; x^(-1/4)", "2+0.5*i", "-0.50563664327020602001 + 0.91097170990214636208*i", 1e-18),
        // The same q, but without a series at zero.
        ("2; x^(-sqrt(1/16))", "2+0.5*i", "-0.50563664327020602001 + 0.91097170990214636208*i", 1e-18),
        ("2; 2*cos(2*x)", "3+0.25*i", "-0.202343845456706889 + 1.36762456056212073*i", 1e-15),
    ] {
        check(problem, lambda, 40.0, number(truth), slack);
    }
}

/// A coarse certificate has large remainders, and must still contain the fine one. The imaginary part
/// of M is not negative.
#[test]
fn coarse_certificates_contain_fine_ones() {
    let mut rng = fastrand::Rng::with_seed(8);
    let tails = ["-x", "x^2/4", "-sqrt(x)", "3/(1+x^2)", "5*x*exp(-x)", "-log(2+x)", "abs(x-1.3)"];
    for _ in 0..12 {
        let problem = format!("{}; {}", [2, 4][rng.usize(..2)], tails[rng.usize(..tails.len())]);
        let lambda = Cx::new(8.0 * rng.f64() - 3.0, [0.0, 0.01, 2.0][rng.usize(..3)]);
        let (equation, lambda) =
            (equation(&problem), Cx::new(Long::from_f64(lambda.re), Long::from_f64(lambda.im)));
        let [coarse, fine] = [2.0, 45.0].map(|bits| equation.weyl_matrix(lambda, bits).unwrap().entries);
        for (coarse, fine) in coarse.iter().zip(&fine) {
            assert!(holds(*coarse, *fine, 0.0), "{problem}");
        }
        assert!(!fine[0].im.is_negative(), "{problem}");
    }
}

/// With z = −λ, M = −Ai′/Ai turned by a third is −√z + 1/(4z) + 5/(32 z^(5/2)) + 15/(64 z⁴) + … (DLMF §9.7).
#[test]
fn a_ray_starts_inside_a_thick_barrier() {
    check("2; -x", "-1e8", 100.0, number("-1e4 + 1e-8/4 + 5e-20/32"), 1e-32);
    for (problem, lambda) in [("4; -sqrt(x)", "-1e4"), ("2; -log(x)", "-100"), ("2; 1/(1+x)", "1e-9")] {
        let proof = equation(problem).weyl_matrix(number(lambda), 30.0);
        assert!(proof.as_ref().is_ok_and(|proof| proof.x < 20.0), "{problem}: {proof:?}");
    }
}

/// For q = 0 and λ = −4, M_D has the rows (−4, −2) and (−2, −2). The rows here are orthonormal up to 1e-30.
#[test]
fn rows_that_are_nearly_self_adjoint_are_taken_as_typed() {
    let equation = equation("4; 0; bc=1,0,0,1e-15,0,1,0,0");
    let proof = equation.weyl_matrix(number("-4"), 40.0).unwrap();
    // (M_D − B)(I + B M_D)⁻¹ = M_D − B − M_D B M_D + O(B²).
    assert!(holds(proof.entries[1], number("-2 - 9e-15"), 1e-28));
    assert!(holds(proof.entries[2], number("-2 - 4e-15"), 1e-28));
    assert_eq!(equation.weyl_matrix(number("-4"), 60.0).unwrap_err(), Unproved::Skew);
}

#[test]
fn awkward_tails_and_a_zero_of_m_are_certified() {
    for (problem, lambda) in
        [("2; x/(1+x)", "1.01"), ("2; exp(-x^4)", "1"), ("2; exp(-exp(x))", "1"), ("2; 1e12*x", "1")]
    {
        let m = equation(problem)
            .weyl_matrix(number(lambda), 30.0)
            .unwrap_or_else(|why| panic!("{problem}: {why}"))
            .entries[0];
        assert!(!m.im.is_negative() && m.re.radius().magnitude() < 1e-9 * m.magnitude(), "{problem}");
    }
    let zero = equation("2; x^2").weyl_matrix(number("1"), 30.0).unwrap().entries[0];
    assert!(holds(zero, Cx::zero(), 0.0) && zero.magnitude() < 1e-30);
}

#[test]
fn each_hypothesis_that_fails_is_named() {
    for (problem, lambda, words) in [
        ("2; 2*cos(2*x)", "3", "continued to a sector"),
        ("2; abs(sin(x))", "3", "continued to a sector"),
        ("2; 2*cos(2*x)", "1", "q − λw could not be shown to keep one sign"),
        ("4; x; 1=-1", "1", "q − λw is positive and p_1 negative"),
        ("2; -x^2*log(2+x)", "1", "proves the limit-point case"),
        ("2; -1/(4*(1+x)^2); w=(1+x)^-4", "i", "Friedrichs"),
        ("2; x^2", "3", "near a pole"),
        ("2; sqrt(1 + x^2) - x", "1", "if large terms in it cancel"),
        ("2; 1/sqrt(abs(x-pi))", "1", "integrable next to x = 3.14159"),
        ("2; x; w=1 + sin(x)^2 - cos(x)^2 + 1e-3 + cos(2*x)", "i", "weight positive"),
        ("2; 1e-3*sin(x)", "400 + 1e-9*i", "shrinks too slowly"),
    ] {
        let failure = equation(problem).weyl_matrix(number(lambda), 10.0).unwrap_err().to_string();
        assert!(failure.contains(words), "{problem}: {failure}");
    }
    let straddling = Cx::new(Long::one(), Long::zero().widened(Long::one()));
    assert_eq!(equation("2; 0").weyl_matrix(straddling, 10.0).unwrap_err(), Unproved::Lambda);
}

/// The survey only gives hints.
#[test]
fn a_breakpoint_that_the_survey_missed_gives_no_certificate() {
    for (problem, words) in
        [("2; if(x < 1.3, 0, 3)", "sign of a condition"), ("2; sqrt(sqrt((x - 1.3)^2))", "analytic")]
    {
        let mut equation = equation(problem);
        equation.right.breakpoints.clear();
        let failure = equation.weyl_matrix(number("4"), 10.0).unwrap_err().to_string();
        assert!(
            failure.contains(words) && ["x = 1.3", "x = 1.29"].iter().any(|x| failure.contains(x)),
            "{failure}"
        );
    }
}
