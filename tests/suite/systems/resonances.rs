//! Resonances of channels and systems. Values without a closed form are from a Taylor integration along a ray in ball
//! arithmetic.

use titchmarsh::{Complex64, Problem, Result};

use super::{built, rotated, system};

const fn z(re: f64, im: f64) -> Complex64 {
    Complex64::new(re, im)
}

#[track_caller]
fn assert_poles(problem: Result<Problem>, [from, to]: [Complex64; 2], expected: &[Complex64]) {
    let found = built(problem).resonances(from, to).unwrap().poles;
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (pole, expected) in found.iter().zip(expected) {
        assert!(
            (pole.lambda - expected).norm() <= pole.error + 1e-15 * expected.norm(),
            "{pole:?} for {expected}"
        );
    }
}

#[test]
fn a_closed_channel_holds_a_resonance_of_the_open_one() {
    let below_a_threshold = Problem::new(2, "[[0, exp(-x)/2], [exp(-x)/2, 4-9*exp(-x)]]");
    let expected = z(2.195_640_726_084_954_4, -0.022_283_329_635_480_975);
    assert_poles(below_a_threshold, [z(1.8, -0.3), z(2.6, 0.0)], &[expected]);
    let confined = Problem::new(2, "[[0, exp(-x)/2], [exp(-x)/2, x^2]]");
    assert_poles(
        confined,
        [z(2.7, -0.3), z(3.3, 0.0)],
        &[z(3.009_646_500_588_633, -0.017_298_566_163_302_274)],
    );
}

#[test]
fn rotated_channels_have_the_poles_of_both() {
    let airy = Complex64::from_polar(2.338_107_410_459_767, -2.0 * std::f64::consts::FRAC_PI_3);
    assert_poles(
        Problem::new(2, "[[-x, 1], [1, -x]]"),
        [z(-2.5, -2.5), z(0.5, -1.5)],
        &[airy - 1.0, airy + 1.0],
    );
    // The poles of c sech² x on the line have k = √(c − 1/4) − i (n + 1/2).
    let pole = |c: f64| z((c - 0.25).sqrt(), -0.5).powi(2);
    let line = |a: &str| Problem::new(2, rotated(a, "2*sech(x)^2"))?.left("-inf");
    assert_poles(line("2.2*sech(x)^2"), [z(1.3, -1.6), z(1.9, -1.1)], &[pole(2.0), pole(2.2)]);
    assert_poles(line("2*sech(x)^2"), [z(1.3, -1.6), z(1.9, -1.1)], &[pole(2.0); 2]);
}

#[test]
fn dirac_has_resonances_in_both_continua() {
    let pole = z(3.739_981_840_323_166_4, -0.012_952_653_249_312_292);
    let dirac = |sign: char| {
        system("[[1,0],[0,1]]", &format!("[[{sign}(1+6*x^2*exp(-x)), 1/x], [1/x, {sign}(6*x^2*exp(-x)-1)]]"))
    };
    assert_poles(dirac('-'), [z(3.4, -0.3), z(4.0, 0.0)], &[pole]);
    assert_poles(dirac('+'), [z(-4.0, -0.3), z(-3.4, 0.0)], &[-pole.conj()]);
}
