//! Extended precision and certificates, from the command line and from the library.

use serde_json::Value;
use titchmarsh::{Cause, Complex64, Error, Problem};
use titchmarsh_numbers::{Analytic, Cx, Field, Real, Wide};

use crate::process::{assert_covers, assert_refused, json, reals, run};

type Long = Wide<18>;

fn number(text: &str) -> Long {
    Long::from_decimal(text).unwrap()
}

/// Every number of a field, with all its digits.
fn numbers(field: &Value) -> Vec<Long> {
    match field {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::String(text) => vec![number(text)],
        double => vec![number(&double.to_string())],
    }
}

fn error(line: &Value) -> Long {
    numbers(&line["error"])[0]
}

/// Asserts that the error covers the distance of m_11 from the truth, and leaves so many digits.
#[track_caller]
fn assert_digits(line: &Value, truth: Cx<Long>, digits: i32) {
    let m = numbers(&line["m"]);
    assert!((Cx::new(m[0], m[1]) - truth).abs() <= error(line), "{line}");
    assert!(error(line) <= truth.abs() * number("10").powi(-digits), "{line}");
}

/// y = exp(ikx) (k + i tanh x) has m = i (k² + 1)/k, and here k² = 0.3 − 0.1.
#[test]
fn literals_and_lambda_are_exact_at_any_number_of_digits() {
    let truth = Cx::new(Long::zero(), number("1.2") / number("0.2").sqrt());
    for (digits, flag) in [(16, ""), (30, ""), (70, ""), (16, "--certify"), (40, "--certify")] {
        let line = &json(&format!("matrix --q '0.1 - 2*sech(x)^2' --lambda 0.3 --digits {digits} {flag}"))[0];
        assert_digits(line, truth, digits);
        assert_eq!(line["certified"], !flag.is_empty());
    }
}

/// For q = x² and λ = −1, y = exp(x²/2) erfc x.
#[test]
fn three_hundred_digits_are_given_and_proved() {
    for flag in ["", "--certify"] {
        let line = &json(&format!("matrix --q x^2 --lambda -1 --digits 300 {flag}"))[0];
        assert_digits(line, Cx::real(-number("2") / Long::pi().sqrt()), 300);
    }
}

/// With y′ = −2y at the left end, m = (2M − 1)/(2 + M) for M = −√(−λ), with a pole at λ = −4.
#[test]
fn the_precision_rises_by_itself_near_a_pole() {
    let m = -number("4.00000000001").sqrt();
    let truth = Cx::real((m.mul_count(2) - Long::one()) / (m + number("2")));
    for flag in ["", "--certify"] {
        assert_digits(&json(&format!("matrix --q 0 --bc 2,1 --lambda -4.00000000001 {flag}"))[0], truth, 12);
        assert!(run(&format!("matrix --q 0 --bc 2,1 --lambda -4 {flag}")).exits(1).stdout.contains("pole"));
    }
}

/// The two treat the tail by different theorems, and cut the half-line into different steps.
#[test]
fn estimates_lie_within_their_errors_of_certificates() {
    let mut random = fastrand::Rng::with_seed(11);
    let mut cases = vec![
        "--order 12 --q -x --lambda 1".to_string(),
        "--order 4 --q '-exp(-x)' --lambda 0".into(),
        "--order 6 --q '-3/(1+x)^9' --lambda 0".into(),
        "--q '-x - 300*exp(-(x-3)^2)' --lambda -100".into(),
        "--q 'x^(-1/4) - x^(4/3)' --lambda 1 --digits 25".into(),
        "--q '2*cos(2*x)' --lambda 3+i".into(),
        "--q 0 --p '1=2+cos(x)' --weight '2+sin(x)' --lambda 1+2i".into(),
        "--order 4 --q -x --p 1=x --bc neumann --lambda 1+i".into(),
    ];
    for q in
        ["-x^(2/3)", "exp(x)", "log(x)", "-log(1+x)", "tanh(x-2)", "if(x < pi, -3, 1/x)", "exp(-x)*sin(x)"]
    {
        let (order, lambda) = (2 * random.usize(1..4), random.i32(-300..150));
        cases.push(format!("--order {order} --q '{q}' --lambda {lambda}e-2"));
    }
    for case in cases {
        let [estimate, proof] =
            ["", "--certify"].map(|flag| json(&format!("matrix {case} {flag}")).remove(0));
        let mut pairs = numbers(&estimate["m"]).into_iter().zip(numbers(&proof["m"]));
        assert!(pairs.all(|(a, b)| (a - b).abs() <= error(&estimate) + error(&proof)), "{case}");
    }
}

#[test]
fn what_cannot_be_proved_fails_alone_or_is_refused() {
    let lines =
        run("matrix --q '2*cos(2*x)' --lambda 3 --lambda -3 --certify --format json").exits(1).objects();
    assert!(lines[0]["failure"].as_str().unwrap().contains("only off the real axis"));
    assert_eq!(lines[1]["certified"], true);
    assert_refused("matrix --q -x --lambda i --certify --method paper", "no certificate");
    assert_refused("matrix --q -x --lambda i --certify --derivative", "--derivative");
    assert_refused("matrix --q -x --lambda i --digits 321", "limit of 320");

    let solver = Problem::new(2, "sin(x)/(1+x)").unwrap().solver().build().unwrap();
    let outcome = solver.certify(Complex64::new(2.0, 0.0));
    assert!(matches!(outcome, Err(Error::Failed(failure)) if failure.cause == Cause::Hypothesis));
}

/// For q = 0 the disc's radius falls as exp(−2 Im √λ X).
#[test]
fn the_disc_reports_its_match_point_and_fails_near_the_axis() {
    let line = &json("matrix --q 0 --lambda 2i --method disc")[0];
    assert_covers(line, "m", &[-1.0, 1.0]);
    assert!(line["method"] == "disc" && (13.0..30.0).contains(&reals(&line["x"])[0]), "{line}");
    for lambda in ["1", "0.01i"] {
        let said = run(&format!("matrix --order 4 --q '-x^(4/3)' --lambda {lambda} --method disc")).exits(1);
        assert!(said.stdout.contains("disc") && said.stdout.contains("x = "), "{}", said.stdout);
    }
}

/// Next to the oscillator's level 3, M is its mass 4/√π over 3 − λ.
#[test]
fn a_lambda_with_more_digits_than_a_double_is_not_rounded() {
    use crate::process::{Folder, assert_covers, json};
    let (typed, folder) = ("3.00000000000000123", Folder::new());
    let m = -4.0 / std::f64::consts::PI.sqrt() / 1.23e-15;
    folder.write("points", format!("2\n{typed}\n4\n"));
    for (points, row) in [
        (format!("--lambda {typed}"), 0),
        (format!("--from 2 --to {typed} --points 3"), 2),
        (format!("--from {typed} --to 4 --points 2 --certify"), 0),
        ("--from 3.00000000000000122 --to 3.00000000000000124 --points 3".into(), 1),
        ("--lambda-file points".into(), 1),
    ] {
        let run = folder.run(&format!("matrix --q x^2 {points} --format json")).exits(0);
        assert!(run.stdout.lines().nth(row).unwrap().contains(typed), "{}", run.stdout);
        assert_covers(&run.objects()[row], "m", &[m, 0.0]);
    }
    let solution = &json(&format!("solution --q x^2 --lambda {typed} --at 0"))[0];
    assert_covers(solution, "y", &[1.0, 0.0, m, 0.0]);
    let above = "1.00000000000000000001";
    assert!(folder.run(&format!("density --q 0 --lambda {above}")).exits(0).stdout.contains(above));
    let measure = &json(&format!("measure --q 0 --from 1 --to {above}"))[0];
    assert_covers(measure, "measure", &[1e-20 / std::f64::consts::PI]);
}

/// Double-doubles would serve so few digits, but for their range.
#[test]
fn a_few_digits_at_extreme_scales() {
    for (q, exponent) in [("1e100*x^2", 50), ("1e-100*x^2", -50), ("x^2", 0)] {
        let row = &json(&format!("eigenvalues --q '{q}' --index 0 --digits 18"))[0];
        let value = row["lambda"].as_str().unwrap();
        let (mantissa, power) = value.split_once('e').unwrap_or((value, "0"));
        assert!(
            mantissa.starts_with("3.00000000000000000") || mantissa.starts_with("2.99999999999999999"),
            "{value}"
        );
        assert_eq!(power.parse::<i32>().unwrap(), exponent);
    }
}

/// y = exp(−2x + x^a) solves the equation for λ = 0 and the q below, with y′/y = −2 + a x^(a − 1). The steps towards 0 get very short.
#[test]
fn a_weak_singularity_in_a_few_digits() {
    let q = "if(x < 1, (-2 + 1.23*x^0.23)^2 + 1.23*0.23*x^(-0.77), 0.77^2)";
    for digits in [16, 22] {
        let row = &json(&format!("matrix --q '{q}' --lambda 0 --digits {digits}"))[0];
        let [m, error] = [&row["m"][0][0][0], &row["error"]].map(|field| number(field.as_str().unwrap()));
        assert!((m + number("2")).abs() <= error && error.to_f64() < 3.0 * 0.1_f64.powi(digits), "{row}");
    }
}
