//! The published problems of tests/catalogue.jsonl, at the default tolerance. docs/comparison.md describes the file.

use serde_json::Value;

use crate::process::{reals, run};

/// The commands for one entry, each with its field and the values that it must give.
fn calls(entry: &Value) -> Vec<(String, &'static str, Vec<f64>)> {
    let problem = entry["arguments"].as_str().unwrap();
    let between =
        |command: &str, ends: &Value| format!("{command} {problem} --from {} --to {}", ends[0], ends[1]);
    if let Some(levels) = entry["levels"].as_object() {
        let call =
            |(index, value)| (format!("eigenvalues {problem} --index {index}"), "lambda", reals(value));
        levels.iter().map(call).collect()
    } else if entry["window"].is_array() {
        vec![(between("eigenvalues", &entry["window"]), "lambda", reals(&entry["values"]))]
    } else {
        vec![(between("measure", &entry["measure"]), "measure", reals(&entry["values"]))]
    }
}

/// What is wrong with the results for one entry.
fn faults(entry: &Value) -> Vec<String> {
    let known = 10_f64.powf(-entry["digits"].as_f64().unwrap()).max(f64::EPSILON);
    let fault = |(line, field, expected): (String, &str, Vec<f64>)| {
        let run = run(&format!("{line} --format json"));
        let is_right = |(row, expected): (&Value, &f64)| {
            let (value, error) = (reals(&row[field])[0], reals(&row["error"])[0]);
            (value - expected).abs() <= error + known * expected.abs()
                && error <= 1e-12 * expected.abs().max(1.0)
        };
        let rows = if run.status == Some(0) { run.objects() } else { Vec::new() };
        let holds = rows.len() == expected.len() && rows.iter().zip(&expected).all(is_right);
        (!holds).then(|| {
            format!("{}: {line}\n{}{}expected {expected:?}", entry["source"], run.stdout, run.stderr)
        })
    };
    calls(entry).into_iter().filter_map(fault).collect()
}

#[test]
fn the_published_problems_have_their_values() {
    let entries = include_str!("../catalogue.jsonl").lines().map(|line| serde_json::from_str(line).unwrap());
    let faults: Vec<String> =
        entries.filter(|entry: &Value| entry["fails"].is_null()).flat_map(|entry| faults(&entry)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
