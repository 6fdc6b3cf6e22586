//! Certificates of channels and systems, against closed forms.

use titchmarsh::{Complex64, DMatrix, Problem, Result};

use super::{rotated, system};
use crate::process::run;

#[track_caller]
fn assert_encloses(problem: Result<Problem>, lambda: Complex64, expected: &DMatrix<Complex64>) {
    let proof = problem.unwrap().solver().tolerance(1e-8).build().unwrap().certify(lambda).unwrap();
    assert!(proof.error < 1e-8 * expected.norm());
    assert!((&proof.value - expected).iter().all(|miss| miss.norm() <= proof.error + 1e-15), "{proof:?}");
}

/// What [`rotated`] makes of two numbers.
fn turned(a: Complex64, b: Complex64) -> DMatrix<Complex64> {
    DMatrix::from_row_slice(2, 2, &[9.0 * a + 16.0 * b, 12.0 * (a - b), 12.0 * (a - b), 16.0 * a + 9.0 * b])
        / Complex64::from(25.0)
}

#[test]
fn rotated_channels_are_enclosed() {
    let mut random = fastrand::Rng::with_seed(8);
    let (i, mut lambda) = (Complex64::i(), || Complex64::new(6.0 * random.f64() - 3.0, 2.0 + random.f64()));
    let z = lambda();
    // For 2/(1 + x)² the solution is exp(ikx) (1 + i/(k (1 + x))).
    let centrifugal = i * z.sqrt() - i / (z.sqrt() + i);
    let expected = turned(centrifugal, i * (z - 4.0).sqrt());
    assert_encloses(Problem::new(2, rotated("2/(1+x)^2", "4")), z, &expected);
    let z = lambda();
    let weighted = Problem::new(2, "0").and_then(|own| own.weight("[[2, 1], [1, 2]]")?.coefficient(1, "4"));
    let [a, b] = [3.0, 1.0].map(|weight: f64| 2.0 * i * (z * weight).sqrt() / 2.0);
    assert_encloses(weighted, z, &DMatrix::from_row_slice(2, 2, &[a + b, a - b, a - b, a + b]));
    // Between two regular ends the real axis is no obstacle.
    let cotangent = |k: f64| Complex64::from(-k / k.tan());
    let finite = Problem::new(2, rotated("1", "-4")).and_then(|own| own.right(1));
    assert_encloses(finite, 5.0.into(), &turned(cotangent(2.0), cotangent(3.0)));
}

/// For l = 2 the solutions at the two ends are the Riccati–Bessel functions, and Green's function is their product.
#[test]
fn a_centrifugal_end_is_enclosed() {
    let problem = Problem::new(2, "[[6/x^2, 0], [0, 6/x^2]]").and_then(|own| own.base(1)).unwrap();
    let (lambda, i) = (Complex64::new(0.0, 8.0), Complex64::i());
    let (proof, k) =
        (problem.solver().tolerance(1e-4).build().unwrap().certify(lambda).unwrap(), lambda.sqrt());
    let regular = (3.0 / lambda - 1.0) * k.sin() - 3.0 * k.cos() / k;
    let outgoing = (i * k).exp() * (3.0 / lambda - 1.0 - 3.0 * i / k);
    assert!((proof.value[0] - regular * outgoing / k).norm() <= proof.error && proof.error < 1e-3);
}

#[test]
fn dirac_is_enclosed_across_a_jump() {
    // With a constant potential on [0, 1] the massless waves keep V = i U.
    let problem = system("[[1,0],[0,1]]", "[[if(x<1, 3, 0), 0], [0, if(x<1, 3, 0)]]");
    assert_encloses(problem, Complex64::new(0.5, 2.0), &DMatrix::from_element(1, 1, Complex64::i()));
}

#[test]
fn what_has_no_certificate_fails_with_the_reason() {
    for (line, words) in [
        ("--lambda 2 --q '[[x,1],[1,x]]'", "only off the real axis"),
        ("--lambda i --q '[[-1/x,1],[1,0]]' --base 1", "not limit-point"),
    ] {
        let failed = run(&format!("matrix --certify {line}")).exits(1);
        assert!(failed.stderr.contains(words), "{}", failed.stderr);
    }
}
