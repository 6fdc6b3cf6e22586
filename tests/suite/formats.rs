//! The four formats hold the same values and the same failures.

use num_complex::Complex64;

use crate::process::{assert_covers, complexes, json, reals, run};

/// The oscillator has an eigenvalue at 3.
const ACROSS_A_POLE: &str = "matrix --q x^2 --from 2 --to 4 --points 3";

#[test]
fn json_has_its_fields_in_order() {
    let text = run("matrix --q 0 --lambda 4 --derivative --format json").exits(0).stdout;
    let keys: Vec<_> = text.split("\":").filter_map(|part| Some(part.rsplit_once('"')?.1)).collect();
    assert_eq!(keys, ["lambda", "m", "dm", "error", "certified", "method", "x", "terms"]);
    let line = serde_json::from_str(&text).unwrap();
    assert_covers(&line, "m", &[0.0, 2.0]);
    assert_covers(&line, "dm", &[0.0, 0.25]);
}

#[test]
fn digits_are_strings_and_lambda_is_exact() {
    let line = &json("matrix --q 0 --lambda 0.02 --digits 40")[0];
    assert_eq!(line["lambda"][0], "0.02");
    assert!(line["m"][0][0][1].as_str().unwrap().starts_with("1.41421356237309504880168872420969807856"));
}

#[test]
fn csv_and_npy_hold_the_numbers_of_json() {
    let line = "matrix --order 4 --q -x --from -1+i --to 2 --points 50";
    let expected: Vec<f64> = json(line).iter().flat_map(|line| reals(&line["m"])).collect();
    let csv = run(&format!("{line} --format csv")).exits(0).stdout;
    assert!(csv.starts_with("lambda_re,lambda_im,m11_re,m11_im,m12_re,"));
    let cells = csv.lines().skip(1).flat_map(|row| row.split(',').skip(2).take(8));
    assert_eq!(cells.map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>(), expected);
    let npy = run(&format!("{line} --format npy")).exits(0).bytes;
    assert!(
        String::from_utf8_lossy(&npy[..128]).contains("c16', 'fortran_order': False, 'shape': (50, 2, 2,)")
    );
    assert_eq!(bytemuck::pod_collect_to_vec::<u8, f64>(&npy[128..]), expected);
}

#[test]
fn the_error_of_a_table_covers_the_digits_it_shows() {
    let table = run("matrix --q 0 --lambda 3+4i --tol 1e-6").exits(0).stdout;
    let words: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    let shown: Complex64 = words[1..4].concat().parse().unwrap();
    assert!((shown - Complex64::new(-1.0, 2.0)).norm() <= words[4].parse().unwrap(), "{table}");
}

#[test]
fn a_pole_fails_alone_in_every_format() {
    let output = |format: &str| {
        let run = run(&format!("{ACROSS_A_POLE} --format {format}")).exits(1);
        assert!(run.stderr.contains("1 of 3 points failed"), "{}", run.stderr);
        run
    };
    let lines = output("json").objects();
    assert!(lines[1]["failure"].as_str().unwrap().contains("pole") && lines[1].get("m").is_none());
    assert!(complexes(&lines[0]["m"])[0].re > 0.0 && complexes(&lines[2]["m"])[0].re < 0.0);
    let values: Vec<f64> = bytemuck::pod_collect_to_vec(&output("npy").bytes[128..]);
    assert_eq!(
        values.iter().map(|value| value.is_nan()).collect::<Vec<_>>(),
        [false, false, true, true, false, false]
    );
    for format in ["csv", "table"] {
        let marked: Vec<bool> = output(format).stdout.lines().map(|row| row.contains("pole")).collect();
        assert_eq!(marked, [false, false, true, false]);
    }
}

#[test]
fn a_problem_without_masses_has_no_such_column_in_a_table_and_null_in_json() {
    let line = "eigenvalues --q x^2 --left -inf --index 0";
    assert!(!run(line).exits(0).stdout.contains("mass"));
    assert!(run(&format!("{line} --base 0")).exits(0).stdout.contains("mass"));
    assert_eq!(json(line)[0].get("mass"), Some(&serde_json::Value::Null));
}
