//! `--set NAME=a:b:N` in the command, and `Problem::scan`.

use serde_json::json;
use titchmarsh::Problem;

use crate::process::{Folder, assert_covers, assert_refused, json, reals, run};

#[test]
fn the_scan_is_the_outer_loop_whatever_the_threads() {
    let line = "eigenvalues --q 'c + (w*x)^2' --left -inf --set w=1:3:3 --set=c=0:1:2 --index 0..1";
    let rows = json(&format!("{line} --threads 3"));
    assert_eq!((rows.len(), &rows), (12, &json(&format!("{line} --threads 1"))));
    for (k, row) in rows.iter().enumerate() {
        let (w, c, n) = (1 + k / 4, k / 2 % 2, k % 2);
        assert_eq!(row["parameters"], json!({"w": w, "c": c}));
        assert_covers(row, "lambda", &[(c + w * (2 * n + 1)) as f64]);
    }
}

#[test]
fn an_end_may_be_a_formula_and_digits_reach_the_values() {
    let rows = json("eigenvalues --q 0 --right 1 --bc bloch:k --set k=0:pi:4 --index 0 --digits 25");
    assert!(rows[1]["parameters"]["k"].as_str().unwrap().starts_with("1.047197551196597746154214"));
    assert!(rows[3]["lambda"].as_str().unwrap().starts_with("9.86960440108935861883449"));
}

#[test]
fn every_format_and_command_has_its_rows() {
    let folder = Folder::new();
    let line = "matrix --q a --set a=0:3:2 --from -1 --to -6 --points 2";
    let csv = folder.run(&format!("{line} --format csv --plot m.svg")).exits(0).stdout;
    assert!(csv.starts_with("parameters_a,lambda_re,") && csv.lines().last().unwrap().starts_with("3,-6,0,"));
    assert!(folder.text("m.svg").contains("Re M"));
    folder.run(&format!("{line} --output m.npy")).exits(0);
    let npy = folder.read("m.npy");
    assert!(String::from_utf8_lossy(&npy[..128]).contains("(4, 1, 1,)") && npy.len() == 128 + 4 * 16);
    assert!((f64::from_ne_bytes(npy[176..184].try_into().unwrap()) + 3.0).abs() < 1e-12);
    let kinds = json("classify --q c/x^2 --set c=0.5:1:2");
    assert_eq!([&kinds[0]["kind"], &kinds[2]["kind"]], ["limit-circle", "limit-point"]);
    assert_eq!(json("asymptotics --coefficient 'a*x' --set a=1:2:2").len(), 2);
}

#[test]
fn a_value_that_is_refused_costs_no_other() {
    let done = run("eigenvalues --q 0 --right L --set L=-1:2:4 --index 0 --format json").exits(1);
    let rows = done.objects();
    assert!(rows[..2].iter().all(|row| row["failure"].as_str().unwrap().contains("must lie before")));
    assert!((reals(&rows[3]["lambda"])[0] - std::f64::consts::FRAC_PI_2.powi(2)).abs() < 1e-11);
    assert!(done.stderr.contains("2 of 4 points failed, the first at L = -1: "), "{}", done.stderr);

    assert_refused("matrix --q 'a*y' --set a=0:1:1000 --lambda i", "unknown name y");
    assert_refused("matrix --q a --set a=0:1 --lambda i", "start:end:values");
    assert_refused("matrix --q a --set a=0:1:2 --lambda-file -", "not a pipe");
    assert_refused("matrix --q a --set a=0:1:2 --lambda i --output /no/such/folder.csv", "cannot write");
}

#[test]
fn a_parameter_that_depends_on_the_scanned_one_follows_it() {
    let problem = Problem::new(2, "b").and_then(|own| own.parameter("a", 1)?.parameter("b", "a^2")).unwrap();
    let m = |problem: &Problem| Ok(problem.solver().build()?.matrix(0.0.into())?.value[0].re);
    // The values never end, so only those that are taken may be computed.
    for (a, m) in (1..).zip(problem.scan("a", 1.., m)).take(20) {
        assert!((m.unwrap() + f64::from(a)).abs() < 1e-11);
    }
}
