//! Certificates on every kind of interval and at singular ends, against closed forms.

use titchmarsh::{Complex64, DMatrix, Problem};

use crate::process::{assert_refused, json, run};
use crate::values::{largest, plain, z};

const PI: f64 = std::f64::consts::PI;
/// The closed forms are evaluated in doubles, to this part of their size.
const ROUNDING: f64 = 4e-15;

/// From `order; q` and then any of `k=p_k`, `w=`, `left=`, `right=`, `base=`, `bc=` and `bc-right=`, with `|` between rows.
fn problem(text: &str) -> Problem {
    let parts: Vec<_> = text.split("; ").collect();
    let with = |problem: Problem, (key, value): (&str, &str)| match key {
        "left" => problem.left(value),
        "right" => problem.right(value),
        "base" => problem.base(value),
        "w" => problem.weight(value),
        "bc" => problem.boundary(value.replace('|', ";").parse()?),
        "bc-right" => problem.boundary_right(value.replace('|', ";").parse()?),
        k => problem.coefficient(k.parse().unwrap(), value),
    };
    let mut settings = parts[2..].iter().map(|part| part.split_once('=').unwrap());
    settings.try_fold(plain(parts[0].parse().unwrap(), parts[1]), with).expect(text)
}

#[track_caller]
fn assert_levels(text: &str, levels: &[f64]) {
    let solver = problem(text).solver().build().expect(text);
    let proved: Vec<_> = solver.certify_eigenvalues(0..levels.len()).expect(text).collect();
    assert_eq!(proved.len(), levels.len(), "{text}");
    for (index, (found, level)) in proved.into_iter().zip(levels).enumerate() {
        let found = found.expect(text);
        let is_true = (found.value - level).abs() <= found.error + ROUNDING * level.abs();
        let is_tight = found.error <= 1e-12 * level.abs().max(1.0);
        assert!(found.index == index && is_true && is_tight, "{text}: {found:?} against {level}");
    }
}

#[track_caller]
fn assert_matrix(text: &str, lambda: Complex64, entries: &[Complex64]) {
    let m = problem(text).solver().build().expect(text).certify(lambda).expect(text);
    let expected = DMatrix::from_row_slice(m.value.nrows(), m.value.nrows(), entries);
    let (size, distance) = (largest(&expected), largest(&(&m.value - &expected)));
    assert!(
        distance <= m.error + ROUNDING * size && m.error <= 1e-12 * size,
        "{text}: {m:?} against {expected}"
    );
}

/// The M of a base at order 2, from y′/y on both sides.
fn of_base(left: Complex64, right: Complex64) -> [Complex64; 4] {
    let w = (left - right).inv();
    [w, w * (left + right) / 2.0, w * (left + right) / 2.0, right * w * left]
}

#[test]
fn levels_on_finite_intervals_and_on_the_line() {
    assert_levels("2; 0; right=pi", &[1.0, 4.0, 9.0]);
    assert_levels("2; 0; right=pi; bc=neumann; bc-right=neumann", &[0.0, 1.0, 4.0]);
    // The ground state is exp(2x).
    for base in ["", "; base=1"] {
        assert_levels(&format!("2; 0; right=pi; bc=2,-1; bc-right=2,-1{base}"), &[-4.0, 1.0, 4.0]);
        let hinged = "1,0,0,0|0,0,0,1";
        assert_levels(&format!("4; 0; right=pi; bc={hinged}; bc-right={hinged}{base}"), &[1.0, 16.0, 81.0]);
    }
    assert_levels("4; 0; right=1; bc=neumann; bc-right=neumann", &[0.0, 0.0, 500.5639017404326]);
    assert_levels("2; x^2 + 2*x; left=-inf", &[0.0, 2.0, 4.0, 6.0]);
    assert_levels("2; -12*sech(x - 3)^2; left=-inf", &[-9.0, -4.0, -1.0]);
    assert_levels("2; x^2; left=-inf; right=0; bc-right=neumann", &[1.0, 5.0]);
    assert_levels("2; x^2; left=-1000; right=2000; base=0", &[1.0, 3.0]);
    assert_levels("2; (x + 3000)^2; left=-inf", &[1.0, 3.0]);
    // The Fourier transform of the quartic oscillator.
    assert_levels("4; x^2; left=-inf", &[1.060362090484183, 3.799673029801394]);
}

#[test]
fn each_level_of_a_cluster_is_enclosed() {
    assert_levels("2; (abs(x) - 9)^2; left=-inf", &[1.0, 1.0, 3.0, 3.0]);
    assert_levels("2; min((x + 20)^2 + 1, x^2); left=-inf", &[1.0, 2.0, 3.0, 4.0]);
    assert_levels("2; 0; right=2*pi; bc=periodic", &[0.0, 1.0, 1.0, 4.0, 4.0]);
    assert_levels("2; 0; right=pi; bc=antiperiodic", &[1.0, 1.0, 9.0, 9.0]);
    assert_levels("4; 1; right=2*pi; bc=periodic", &[1.0, 2.0, 2.0, 17.0]);
    assert_levels("2; 0; right=1; bc=bloch:1", &[1.0, (2.0 * PI - 1.0).powi(2), (2.0 * PI + 1.0).powi(2)]);
    assert_levels("4; 0; right=1; bc=bloch:-2", &[16.0, (2.0 * PI - 2.0).powi(4)]);
}

#[test]
fn matrices_with_a_right_end_and_with_a_base() {
    for lambda in [z(2.0, 1.0), z(5.0, 0.0), z(-3.0, 0.0), z(1.0, -2.0)] {
        let k = lambda.sqrt();
        let ik = z(0.0, if lambda.im < 0.0 { -1.0 } else { 1.0 }) * k;
        assert_matrix("2; 0; right=1", lambda, &[-k / k.tan()]);
        assert_matrix("2; 0; right=1; bc-right=1,1", lambda, &[k * (k * k.tan() - 1.0) / (k + k.tan())]);
        assert_matrix("2; 0; left=-inf; base=0.3", lambda, &of_base(-ik, ik));
        assert_matrix("2; 0; bc=1,-1; base=1", lambda, &of_base(k * (1.0 - k * k.tan()) / (k + k.tan()), ik));
        let step = z(0.0, ik.im.signum() * (lambda - 1.0).sqrt().re.signum()) * (lambda - 1.0).sqrt();
        let step = if step.re > 0.0 { -step } else { step };
        assert_matrix("2; if(x < 0, 1, 0); left=-inf; base=0", lambda, &of_base(-step, ik));
    }
    // Green's function of y'''' + 4y is exp(−|x|) (cos x + sin |x|)/8.
    let m = problem("4; 0; left=-inf; base=0").solver().build().unwrap().certify(z(-4.0, 0.0)).unwrap();
    assert!((m.value[(0, 0)] - 0.125).norm() <= m.error && (m.value[(1, 1)] - 0.25).norm() <= m.error);
}

/// The estimates share neither the transport nor the ends with the certificates.
#[test]
fn estimates_agree_with_certificates_of_a_base() {
    for text in [
        "2; -x; left=-inf; base=1",
        "2; exp(-x^2)*sin(x); left=-inf; base=0",
        "4; x; left=-inf; base=0.5",
        "4; x; right=2; base=0.5; bc=1,2,0,0|0,0,2,-1; bc-right=1,3,1,0|3,2,0,1",
        "6; x^2; left=-inf; right=1; base=0; bc-right=neumann",
        "2; x^-12 - 2*x^-6; base=1",
        "4; 3/x^4 - 1/x; base=1",
    ] {
        for lambda in [z(2.0, 0.0), z(-1.5, 0.5)] {
            let solver = problem(text).solver().build().expect(text);
            let (estimate, proved) =
                (solver.matrix(lambda).expect(text), solver.certify(lambda).expect(text));
            assert!(largest(&(&estimate.value - &proved.value)) <= estimate.error + proved.error, "{text}");
        }
    }
}

#[test]
fn levels_with_regular_singular_points() {
    assert_levels("2; -2/x", &[-1.0, -0.25, -1.0 / 9.0]);
    assert_levels("2; 110/x^2 - 2/x", &[-1.0 / 121.0]);
    assert_levels("2; 1001000/x^2 - 2/x", &[-1.0 / 1002001.0]);
    assert_levels("2; -1/(4*x^2) - 1/x", &[-1.0, -1.0 / 9.0]);
    assert_levels("2; -0.24/x^2 + x^2", &[2.2, 6.2]);
    assert_levels("2; 0; 1=1 - x^2; left=-1; right=1", &[0.0, 2.0, 6.0]);
    assert_levels("2; 0; 1=0.01 - x^2; left=-0.1; right=0.1", &[0.0, 2.0]);
    assert_levels("2; 4/(1 - x^2); 1=1 - x^2; left=-1; right=1", &[6.0, 12.0]);
    assert_levels("2; 0; 1=(1 - x^2)^(3/2); w=sqrt(1 - x^2); left=-1; right=1", &[0.0, 3.0, 8.0]);
    assert_levels("2; 0; 1=x; w=x; right=1", &[2.404825557695773_f64.powi(2)]);
    assert_levels("2; 2/cos(x)^2; left=-pi/2; right=pi/2", &[4.0, 9.0]);
    assert_levels("2; -tan(x)^2/4; left=-pi/2; right=pi/2", &[0.5, 2.5]);
    assert_levels("2; 0; 1=sin(x); w=sin(x); right=pi", &[0.0, 2.0]);
    assert_levels("2; 6*pi^2/sin(pi*x)^2; right=1", &[9.0 * PI * PI]);
}

#[test]
fn levels_by_hardys_inequality() {
    // The ground states are x^(3/2) exp(−x²/2 − 1/(2x²)) and x² exp(−x² − x^√2).
    assert_levels("2; x^-6 + x^2 - 1.25/x^2", &[4.0]);
    let slope = "(2*x + sqrt(2)*x^(sqrt(2) - 1))";
    assert_levels(&format!("2; 2/x^2 + {slope}^2 - (2 + 3*sqrt(2))*x^(sqrt(2) - 2)"), &[10.0]);
    // The eigenfunctions are 1 − x² times Gegenbauer's polynomials, at n (n + 1) (n + 2) (n + 3).
    assert_levels("4; 0; 2=(1 - x^2)^2; 1=8; left=-1; right=1", &[24.0, 120.0]);
    // The square of −y″ + 6y/x², whose levels are the fourth powers of the zeros of j_2.
    let square = "4; 0; 1=12/x^2; right=1; bc-right=1,0,0,0|0,0,0,1";
    assert_levels(square, &[5.76345919689455_f64.powi(4)]);
}

#[test]
fn matrices_with_a_singular_end() {
    for lambda in [z(2.0, 1.0), z(5.0, 0.0), z(-3.0, 0.0)] {
        let k = lambda.sqrt();
        // The principal solution is sin(kd)/(kd) − cos(kd).
        let slope = k * k / (1.0 - k / k.tan()) - 1.0;
        assert_matrix("2; 2/(x - pi)^2; left=pi - 1; right=pi", lambda, &[-slope]);
        // Here it is d^r with r (r + 1) = −λ, and the end causes the continuum from 1/4 on.
        let r = -0.5 - z(0.0, 1.0) * (lambda - 0.25).sqrt();
        assert_matrix("2; 0; 1=(1 - x)^2; right=1", lambda, &[-r]);
    }
    // At λ = 0 the solutions are exp(−1/d) d, and d³ and d⁵.
    assert_matrix("2; x^-4; left=-1; right=0", z(0.0, 0.0), &[z(-2.0, 0.0)]);
    let square = [-75.0, -15.0, -15.0, -7.0].map(|entry| z(entry, 0.0));
    assert_matrix("4; 0; 1=12/x^2; left=-1; right=0", z(0.0, 0.0), &square);
}

#[test]
fn digits_are_certified_at_a_singular_end_and_at_a_double_level() {
    for (case, level) in
        [("--q '-1/(4*x^2) - 1/x' --index 0", "-1.0"), ("--q 0 --right 2*pi --bc periodic --index 2", "1.0")]
    {
        let line = &json(&format!("eigenvalues {case} --digits 60 --certify"))[0];
        let (value, error) = (line["lambda"].as_str().unwrap(), line["error"].as_str().unwrap());
        let nines = level.replace("1.0", "9.") + &"9".repeat(58);
        assert!(
            value.starts_with(&(level.to_string() + &"0".repeat(58))) || value.starts_with(&nines),
            "{line}"
        );
        assert!(error.parse::<f64>().unwrap() <= 1e-60 && line["certified"] == true, "{line}");
    }
}

#[test]
fn what_no_theorem_covers_fails_and_says_why() {
    for (case, words) in [
        ("matrix --q '-1/(4*x^2) + log(x)' --base 1 --lambda i", "the end x = 0 is singular"),
        ("matrix --q 0 --p 1=x^4 --right 1 --base 0.5 --lambda 1+i", "the end x = 0 is singular"),
        ("matrix --q 'if(x < 0, cos(2*x), 0)' --left -inf --base 0 --lambda 5", "towards −∞"),
        (
            "eigenvalues --q 0 --right 2 --weight 'if(x < 1, 1, 0)' --index 0",
            "weight could not be shown to be positive",
        ),
    ] {
        let run = run(&format!("{case} --certify")).exits(1);
        assert!((run.stdout + &run.stderr).contains(words), "{case}: {}", run.stderr);
    }
    for case in [
        "--q 'x^2 - delta(x - 1)'",
        "--q x --weight '1 + delta(x - 1)'",
        "--q x --bc lambda,1",
        "--q x --right 1 --bc-right -lambda,1",
        "--q 'x - 0.2/x^2' --bc 'like:x^((1 - sqrt(0.2))/2)'",
    ] {
        assert_refused(&format!("eigenvalues {case} --index 0 --certify"), "a certificate takes no delta");
        assert_refused(
            &format!("matrix {case} --base 0.5 --lambda i --certify"),
            "a certificate takes no delta",
        );
    }
    assert_refused("matrix --q -2/x --lambda i --certify", "--base");
    assert_refused(
        "matrix --q 0 --right 1 --bc periodic --lambda i --certify",
        "eigenvalues and eigenfunctions only",
    );
    // M needs no positive weight. Beyond 1 the solution is 2 − x.
    assert_matrix("2; 0; right=2; w=if(x < 1, 1, 0)", z(1.0, 0.0), &[z((1.0 - PI / 4.0).tan(), 0.0)]);
}
