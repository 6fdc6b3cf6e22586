//! Flags are honoured or refused, never ignored.

use crate::process::{assert_covers, assert_refused, complexes, json, run};

#[test]
fn values_may_start_with_a_minus_sign() {
    // For a constant q, M = −√(q − λ).
    assert_covers(&json("matrix --q -1 --left -3 --lambda -5")[0], "m", &[-2.0, 0.0]);
}

#[test]
fn parameters_reach_every_formula() {
    // −(4y′)′ + 3y = λ y at λ = −6 has y = exp(−3x/2), and so M_D = −6.
    let line = "matrix --q a --p 1=b --weight c --left d --bc 'f,0' --lambda -6";
    let set = "--set g=1 --set a=3*g --set b=4 --set c=1 --set d=7 --set f=2";
    assert_covers(&json(&format!("{line} {set}"))[0], "m", &[-6.0, 0.0]);
}

#[test]
fn a_rectangle_runs_along_the_real_axis_first() {
    let lines = json("matrix --q 0 --from 1+i --to 3+2i --points 3x2");
    let points: Vec<_> = lines.iter().map(|line| complexes(&line["lambda"])[0].to_string()).collect();
    assert_eq!(points, ["1+1i", "2+1i", "3+1i", "1+2i", "2+2i", "3+2i"]);
}

#[test]
fn what_would_have_no_effect_is_refused() {
    for (flags, words) in [
        ("--set a=1", "parameter a is set, but no formula uses it"),
        ("--weight a --set a=1 --set a=2", "set twice"),
        ("--p 0=x", "given twice"),
        ("--p 1=2 --p 1=3", "given twice"),
        ("--p 2=1", "no p_2"),
        ("--q 1", "multiple times"),
        ("--points 5", "cannot be used"),
        ("--to 5", "cannot be used"),
        ("--lambda-file -", "cannot be used"),
        ("--digits 20 --tol 1e-3", "cannot be used"),
        ("--digits 20 --format npy", "double precision"),
        ("--derivative --format npy", "M alone"),
        ("--method disc --terms 4", "no terms"),
        ("--output m.xlsx", "names no format"),
        ("--plot m.pdf", ".svg or .png"),
        ("--threads 0", "--threads"),
    ] {
        assert_refused(&format!("matrix --q x --lambda i {flags}"), words);
    }
}

#[test]
fn wrong_input_is_refused_with_its_cause() {
    for (flags, words) in [
        ("--q 'x +* 2' --lambda i", "x +* 2\n"),
        ("--q x --order 3 --lambda i", "even"),
        ("--q x --lambda nan", "not a finite number"),
        ("--q x --lambda 1e200", "limit"),
        ("--q x --from 0 --to 1 --points 1e13", "limit"),
        ("--q x --from 0 --to 1 --points 1", "both"),
        ("--q x --from 0 --to 1 --points 4x4", "no rectangle"),
        ("--q x --lambda-file missing.csv", "missing.csv"),
    ] {
        assert_refused(&format!("matrix {flags}"), words);
    }
}

#[test]
fn the_largest_index_is_past_the_limit_and_no_empty_range() {
    for command in ["eigenvalues", "solution --at 0"] {
        assert_refused(&format!("{command} --q x --index {}", usize::MAX), "past the limit");
    }
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let line = "matrix --order 4 --q -x --from -3+0.1i --to 9+i --points 700x30 --format npy --threads";
    let [one, three] = [1, 3].map(|threads| run(&format!("{line} {threads}")).exits(0).bytes);
    assert!(one.len() > 21_000 * 64 && one == three);
}

#[test]
fn completions_and_the_man_page_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(run(&format!("completions {shell}")).exits(0).stdout.contains("lambda-file"));
    }
    let page = run("man").exits(0).stdout;
    assert!(page.is_ascii() && page.contains("TITCHMARSH MATRIX") && page.contains("lambda\\-file"));
}

#[test]
fn a_command_that_has_no_meaning_for_the_problem_is_refused_with_a_remedy() {
    let commands = [
        "matrix --lambda i",
        "density --lambda 1",
        "measure --from 0 --to 1",
        "solution --lambda i --at 0.5",
    ];
    for (problem, words) in [
        ("--q 0 --left -inf", "--base"),
        ("--q 2/x^2", "--base"),
        ("--q 0 --right 1 --bc periodic", "a condition of its own"),
    ] {
        for (command, format) in
            commands.iter().flat_map(|command| ["csv", "npy"].map(|format| (command, format)))
        {
            assert_refused(&format!("{command} {problem} --format {format}"), words);
        }
    }
    assert_refused("inequality --q 0 --right 1", "half-line");
    assert_refused("matrix --q -x --right 1 --lambda i --method paper", "half-line");
}

#[test]
fn every_command_says_once_that_it_chose_the_friedrichs_condition() {
    let folder = crate::process::Folder::new();
    for command in [
        "eigenvalues --index 0..1",
        "solution --index 0 --at 1",
        "matrix --base 1 --lambda i --lambda 2i",
        "density --base 1 --lambda 1",
        "measure --base 1 --from -3 --to -2",
    ] {
        let run = folder.run(&format!("{command} --q -2/x --plot a.svg")).exits(0);
        assert_eq!(run.stderr.matches("Friedrichs").count(), 1, "{command}");
    }
}
