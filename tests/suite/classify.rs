//! `classify`, against the exponents of Euler's equation and the WKB amplitudes.

use serde_json::json as value;
use titchmarsh::{Continuum, Kind, Problem};

use crate::process::{assert_refused, json, run};

#[test]
fn each_end_has_its_kind_its_count_and_its_continuum() {
    let ends = json("classify --q '1/4 - 2/x'");
    let left =
        value!({"end": "left", "x": 0, "kind": "limit-circle", "square_integrable": 2, "continuum": "none"});
    let right = value!({"end": "right", "x": "inf", "kind": "limit-point", "square_integrable": 1, "continuum": "[0.25, inf)"});
    assert_eq!(ends, [left, right]);
    for (flags, field, expected) in [
        ("--q '3/(4*x^2) - x^3'", "kind", value!(["limit-point", "limit-circle"])),
        ("--q '0.74/x^2' --right 1", "kind", value!(["limit-circle", "regular"])),
        ("--q 'x^-0.99' --right 1 --base 0.5", "kind", value!(["regular", "regular"])),
        ("--p '1=1-x^2' --left -1 --right 1", "kind", value!(["limit-circle", "limit-circle"])),
        ("--order 4 --q '-x^2'", "kind", value!(["regular", "intermediate"])),
        ("--order 4 --q '-x^2'", "square_integrable", value!([4, 3])),
        ("--q x --left -inf", "continuum", value!(["(-inf, inf)", "none"])),
        ("--q 'cos(x)' --left -inf", "continuum", value!(["bands", "bands"])),
        ("--q 'cos(x)' --left -inf", "x", value!(["-inf", "inf"])),
    ] {
        let found: Vec<_> = json(&format!("classify {flags}")).iter().map(|end| end[field].clone()).collect();
        assert_eq!(value!(found), expected, "{flags}");
    }
}

#[test]
fn a_problem_that_no_solver_takes_is_classified() {
    let problem = Problem::new(2, "-1/x^2").unwrap();
    let ends = problem.classify().unwrap();
    assert!(problem.solver().build().is_err());
    assert_eq!((ends.left.kind, ends.right.continuum), (Kind::LimitCircle, Continuum::From(0.0)));
}

#[test]
fn an_undecided_class_is_called_so() {
    let run = run("classify --q 'x^3*sin(x)' --format json").exits(0);
    let right = &run.objects()[1];
    assert!(right["kind"] == "undecided" && right["square_integrable"].is_null());
    assert!(run.stderr.contains("do not decide the class of the right end"));
}

#[test]
fn wrong_input_is_refused() {
    assert_refused("classify --q 0 --left 2 --right 1", "must lie before");
    assert_refused("classify --q '1/x^2' --left -1", "x = 0");
    assert_refused("classify --q 0 --format npy", "csv or json");
}
