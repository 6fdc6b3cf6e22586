//! `--wrt`: closed forms, differences in extended precision, and what has no derivative.

use std::f64::consts::PI;

use serde_json::{Value, json};
use titchmarsh::num_dual::{Dual2_64, Dual64};
use titchmarsh::{Complex, Problem};

use crate::process::{Folder, assert_covers, assert_refused, json, reals, run};

#[track_caller]
fn assert_gradient(row: &Value, expected: &[f64]) {
    assert_covers(
        &json!({"gradient": row["gradient"], "error": row["gradient_error"]}),
        "gradient",
        expected,
    );
}

/// The first 25 decimals of each number of a field of decimal strings, as an integer.
fn fixed(field: &Value) -> Vec<i128> {
    let Value::String(text) = field else {
        return field.as_array().unwrap().iter().flat_map(fixed).collect();
    };
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let length = (26 + exponent.parse::<isize>().unwrap()).max(0) as usize;
    let digits = mantissa.chars().filter(char::is_ascii_digit).chain(std::iter::repeat('0')).take(length);
    let size = digits.fold(0, |sum, digit| 10 * sum + i128::from(digit as u8 - b'0'));
    vec![if text.starts_with('-') { -size } else { size }]
}

#[test]
fn closed_forms() {
    let cases: [(&str, &[f64]); 10] = [
        ("eigenvalues --q 'l*(l+1)/x^2 - Z/x' --set l=0 --set Z=2 --wrt l --wrt Z --index 1", &[0.25, -0.25]),
        (
            "eigenvalues --q 0 --left a --right b --set a=1 --set b=3 --wrt b --wrt a --index 0",
            &[-PI * PI / 4.0, PI * PI / 4.0],
        ),
        (
            "eigenvalues --q '-c*delta(x-d)' --left -inf --set c=2 --set d=1 --wrt c --wrt d --index 0",
            &[-1.0, 0.0],
        ),
        ("eigenvalues --q 0 --bc h,1 --set h=3 --wrt h --index 0", &[-6.0]),
        ("eigenvalues --q 0 --right 1 --bc bloch:k --set k=1 --wrt k --index 0", &[2.0]),
        ("eigenvalues --q '[[x^2,c],[c,x^2]]' --set c=0.5 --wrt c --index 0", &[-1.0]),
        ("matrix --q a --set a=3 --wrt a --lambda -1", &[-0.25, 0.0]),
        ("density --q a --set a=-3 --wrt a --lambda 1", &[-0.25 / PI]),
        // The poles are (√(V − 1/4) − i(n + 1/2))².
        ("resonances --q 'V*sech(x)^2' --left -inf --set V=4.25 --wrt V --from 2-3i --to 5", &[1.0, -0.25]),
        ("scattering --q 'if(x<R,-4,0)' --set R=1 --wrt R --length", &[-2f64.tan().powi(2)]),
    ];
    for (line, expected) in cases {
        assert_gradient(&json(line)[0], expected);
    }
    let hard_sphere = json("scattering --q 0 --left R --set R=1 --wrt R --lambda 1");
    assert_gradient(&hard_sphere[0], &[-2.0 * 2f64.sin(), -2.0 * 2f64.cos()]);
}

#[test]
fn digits_reach_the_gradient_at_a_singular_end() {
    let row = &json("eigenvalues --q '2/x^2 + a*x^2' --set a=1 --wrt a --index 0 --digits 24")[0];
    assert!((fixed(&row["gradient"])[0] - 25 * 10_i128.pow(24)).abs() < 25, "{row}");
}

#[test]
fn differences_in_extended_precision() {
    for (line, field) in [
        ("matrix --order 4 --q '-x^a' --lambda i", "m"),
        ("matrix --order 4 --q x^2 --bc '1,a,1,0;a,2,0,1' --lambda 1+i", "m"),
        ("matrix --q 'x^2 + x' --left -inf --base a --lambda 1+i", "m"),
        ("density --q '-a*x' --lambda -2", "density"),
        ("eigenvalues --q 'if(x<a,-10,0)' --index 0", "lambda"),
        (
            "eigenvalues --q 0 --p '1=1+a*x' --weight '1+delta(x-a/2)' --right 1 --bc-right '-a*lambda,1' --index 1",
            "lambda",
        ),
        ("resonances --q 'if(x<a,0,if(x<2,20,0))' --from 1-2i --to 8", "lambda"),
        ("scattering --q 'a/x + if(x<a,-2,0)' --lambda 2", "s"),
    ] {
        let at = |value: &str| fixed(&json(&format!("{line} --set a={value} --digits 25"))[0][field]);
        let (above, below) = (at("1.2500000001"), at("1.2499999999"));
        let expected: Vec<_> = above.iter().zip(below).map(|(a, b)| (a - b) as f64 / 2e15).collect();
        assert_gradient(&json(&format!("{line} --set a=1.25 --wrt a --tol 1e-10"))[0], &expected);
    }
}

#[test]
fn what_has_no_derivative_fails_with_the_reason() {
    assert_refused("matrix --q a*x --set a=1 --wrt b --lambda i", "unknown parameter b");
    assert_refused("matrix --q a --set a=x^2 --wrt a --lambda i", "formula in x");
    assert_refused("matrix --q a*x --set a=1 --wrt a --lambda i --certify", "--certify");
    for (line, words) in [
        ("eigenvalues --q 'a*cos(2*x)' --right pi --bc periodic --set a=0 --wrt a --index 1", "multiple"),
        ("eigenvalues --q 'm^2/x^2 - 1/(4*x^2)' --right 1 --set m=0 --wrt m --index 0", "no derivative"),
        ("scattering --q 'x^-n' --set n=2 --wrt n --lambda 1", "no derivative"),
    ] {
        let run = run(line);
        assert!(run.status != Some(0) && format!("{}{}", run.stdout, run.stderr).contains(words), "{line}");
    }
}

#[test]
fn a_gradient_has_columns_and_goes_with_a_scan() {
    let line = "eigenvalues --q '(w*x)^2' --set w=1:2:2 --wrt w --index 0";
    let csv = Folder::new().run(&format!("{line} --format csv")).exits(0).stdout;
    assert!(csv.lines().next().unwrap().contains(",gradient_w,gradient_error,"), "{csv}");
    assert!(json(line).iter().all(|row| (reals(&row["gradient"])[0] - 3.0).abs() < 1e-11));
}

#[test]
fn dual_numbers_pass_through_m() {
    // M = i√(λ − a), with a = t² and λ = (1 + 2it) t at t = 1.
    let (problem, t) = (Problem::new(2, "a").unwrap(), Dual64::new(1.0, 1.0));
    let m = problem.dual_matrix(&[("a", t * t)], Complex::new(t, t * t * 2.0)).unwrap()[(0, 0)];
    let expected = Complex::<f64>::I * Complex::new(-1.0, 4.0) / Complex::new(2.0, 2.0);
    assert!((Complex::new(m.re.eps, m.im.eps) - expected).norm() < 1e-11);
    let second = Dual2_64::from(1.0);
    assert!(problem.dual_matrix(&[("a", second)], Complex::new(second, second)).is_err());
}

#[test]
fn point_masses_of_channels() {
    // The lowest level is −(a + b)²/4, and with b in the weight it solves k² b + 2k = a for λ = −k².
    let line = "eigenvalues --left -inf --index 0 --set a=3 --set b=1 --wrt a --wrt b";
    let coupled = "[[-a*delta(x),b*delta(x)],[b*delta(x),-a*delta(x)]]";
    assert_gradient(&json(&format!("{line} --q {coupled}"))[0], &[-2.0, -2.0]);
    let weighted = "--q [[1,0],[0,-a*delta(x)]] --weight [[1,0],[0,1+b*delta(x)]]";
    assert_gradient(&json(&format!("{line} {weighted}"))[0], &[-0.5, 0.5]);
}

/// At q = 0 the derivative is −∫ x³ exp(−x) exp(2ikx), which is a ten-thousandth of its terms.
#[test]
fn a_derivative_that_cancels() {
    for k in [3.0, 5.0, 9.0].map(|re| Complex::<f64>::new(re, 0.125)) {
        let (lambda, expected) = (k * k, (k * Complex::new(0.0, 2.0) - 1.0_f64).powi(-4).scale(-6.0));
        let line =
            format!("matrix --q 'a*x^3*exp(-x)' --set a=0 --wrt a --lambda {}+{}i", lambda.re, lambda.im);
        assert_gradient(&json(&line)[0], &[expected.re, expected.im]);
    }
}
