//! Eigenfunctions at singular ends and for Bloch's condition, against closed forms.

use std::f64::consts::{PI, TAU};

use titchmarsh::{Complex64, Error, Problem};

use crate::process::{assert_covers, assert_refused, json, reals, run};

#[test]
fn a_singular_end_gets_the_limit() {
    // y = 2x exp(−x).
    let rows = json("solution --q -2/x --index 0 --at 0:10:11");
    for (row, x) in rows.iter().zip((0..=10).map(f64::from)) {
        assert_covers(row, "y", &[2.0 * x * (-x).exp(), 2.0 * (1.0 - x) * (-x).exp()]);
    }
    assert!(rows.len() == 11 && rows[0]["y"][0] == 0 && reals(&rows[0]["error"])[0] < 2e-12);
    // Legendre's P₃ is ±1 at the ends, and starts positive.
    let ends = json("solution --p '1=1-x^2' --left -1 --right 1 --index 3 --at -1 --at 1");
    assert_covers(&ends[0], "y", &[3.5_f64.sqrt(), 0.0]);
    assert_covers(&ends[1], "y", &[-3.5_f64.sqrt(), 0.0]);
    // The ground state is a multiple of cos² x, and π/2 is no double.
    let end = json("solution --q '2/cos(x)^2' --right pi/2 --bc neumann --index 0 --at 1.5707963267948966");
    assert_covers(&end[0], "y", &[0.0, 0.0]);
}

#[test]
fn where_all_entries_vanish_the_error_is_relative_to_the_function() {
    for q in ["2/x^2 - 2/x", "0.11/x^2 + x^2", "x^-12 + x^2"] {
        let row = &json(&format!("solution --q '{q}' --index 0 --at 0"))[0];
        assert_covers(row, "y", &[0.0; 2]);
        assert!(reals(&row["error"])[0] < 1e-12, "{q}: {row}");
    }
}

#[test]
fn the_limit_has_all_the_digits_and_a_point_beside_the_end_is_not_taken_for_it() {
    // y = J₀(1 − x)/J₀(1), with mpmath's value of J₀(1).
    let row = &json("solution --p 1=1-x --weight 1-x --right 1 --lambda 1 --at 1 --digits 30")[0];
    assert!(row["y"][0][0][0].as_str().unwrap().starts_with("1.3068518339335652263908566939"), "{row}");
    assert_refused(
        "solution --p '1=1-x^2' --left -1 --right 1 --index 3 --at 0.99999999999999999999",
        "rounds to it",
    );
}

#[test]
fn an_end_without_a_limit_fails_alone() {
    // y = √2 x^(1/2) exp(−x²/2), whose slope is infinite at 0.
    let run = run("solution --q 'x^2 - 1/(4*x^2)' --index 0 --at 0 --at 1 --format json").exits(1);
    let rows = run.objects();
    assert!(rows[0]["failure"].as_str().unwrap().contains("no limit at the singular end"));
    let y = (2.0 / 1_f64.exp()).sqrt();
    assert_covers(&rows[1], "y", &[y, -0.5 * y]);
}

#[test]
fn a_bloch_wave_is_complex_and_the_real_method_refuses_it() {
    for (index, k) in [(0, 1.0), (1, 1.0 - TAU), (2, 1.0 + TAU)] {
        for digits in ["", "--digits 20"] {
            let row =
                &json(&format!("solution --q 0 --right 1 --bc bloch:1 --index {index} --at 0.3 {digits}"))[0];
            let y = Complex64::cis(0.3 * k);
            assert_covers(row, "y", &[y.re, y.im, -k * y.im, k * y.re]);
        }
    }
    let problem =
        Problem::new(2, "0").unwrap().right(PI).unwrap().boundary("bloch:1".parse().unwrap()).unwrap();
    let level = problem.solver().build().unwrap().eigenvalues(0..1).unwrap().next().unwrap().unwrap();
    assert!(
        matches!(level.eigenfunction(&[1.0]), Err(Error::Argument(message)) if message.contains("complex"))
    );
}

#[test]
fn deep_in_a_hard_core_an_eigenfunction_is_zero() {
    // y = exp(−W) with W = 1/(4x⁴) + x²/2 has the eigenvalue 0 for q = W′² − W″.
    let rows = json("solution --q '(x - x^-5)^2 - 1 - 5*x^-6' --index 0 --at 0:2:101");
    let y = |k: usize| reals(&rows[k]["y"])[0];
    let exponent = |x: f64| 0.25 / x.powi(4) + 0.5 * x * x;
    assert!((0..5).all(|k| y(k) == 0.0));
    for k in [8, 10, 25, 100] {
        let ratio = (exponent(1.0) - exponent(0.02 * k as f64)).exp();
        assert!((y(k) / y(50) / ratio - 1.0).abs() < 1e-11, "{k}");
    }
}

/// The first states (y, y′) of −y″ + x² y on the whole line, by the recurrence of Hermite's functions. Each starts positive.
fn hermite(count: usize, x: f64) -> Vec<[f64; 2]> {
    let (mut before, mut now) = (0.0, PI.powf(-0.25) * (-0.5 * x * x).exp());
    let state = |n: usize| {
        let (sign, n) = ((-1.0_f64).powi(n as i32), n as f64);
        let state = [sign * now, sign * ((2.0 * n).sqrt() * before - x * now)];
        (before, now) = (now, ((2.0 / (n + 1.0)).sqrt() * x * now - (n / (n + 1.0)).sqrt() * before));
        state
    };
    (0..count).map(state).collect()
}

#[test]
fn a_range_of_indices_gives_each_function_at_every_point() {
    let rows = json("solution --q x^2 --left -inf --index 2..13 --at -7:6.3:41");
    assert_eq!(rows.len(), 12 * 41);
    for (k, row) in rows.iter().enumerate() {
        assert_eq!(row["index"], 2 + k / 41);
        assert_covers(row, "y", &hermite(14, reals(&row["x"])[0])[2 + k / 41]);
        assert!(reals(&row["error"])[0] < 3e-12);
    }
    assert!(json("solution --q x^2 --index 2 --at 1")[0].get("index").is_none());
}

#[test]
fn a_range_goes_on_past_a_point_that_fails_and_says_where_the_levels_end() {
    let rows =
        run("solution --q 'x^2 - 1/(4*x^2)' --index 0..1 --at 0 --at 1 --format json").exits(1).objects();
    assert_eq!(
        rows.iter().map(|row| row.get("failure").is_some()).collect::<Vec<_>>(),
        [true, false, true, false]
    );
    let rows = run("solution --q '-30*sech(x)^2' --index 1..5 --at 1 --format json").exits(1).objects();
    assert!(rows.len() == 2 && rows[1]["failure"].as_str().unwrap().contains("only 2 eigenvalues"));
}

#[test]
fn points_on_breakpoints_and_beside_the_base_keep_their_digits() {
    // y = √2 sin πx has its node on the delta, and the breakpoint changes nothing.
    let line = "solution --q '5*delta(x-1) + 0*abs(x-0.3)' --right 2 --index 1 --at 0:2:21";
    for row in json(line).iter().chain(&json(&format!("{line} --base 0.7 --digits 20"))) {
        let (sine, cosine) = (PI * reals(&row["x"])[0]).sin_cos();
        let y = reals(&row["y"]);
        assert!((y[0] - sine).abs() < 1e-13 && (y[1] - PI * cosine).abs() < 1e-13, "{row}");
    }
    // The solution is exp(−2x) on both sides of the base.
    for (x, y) in [("1e-25", "9.999999999999999999999998"), ("-1e-25", "1.0000000000000000000000002")] {
        let row = &json(&format!("solution --q 0 --left -inf --base 0 --lambda -4 --at {x} --digits 30"))[0];
        assert!(row["y"][0][0][0].as_str().unwrap().starts_with(&y[..y.len() - 1]), "{row}");
    }
}

#[test]
fn an_eigenfunction_of_a_deep_double_well_is_odd() {
    // The barrier damps by 2^−112, so that the pair agrees to 33 digits.
    let rows = json("solution --q 'x^4 - 30*x^2' --left -inf --index 1 --at -4 --at 4 --tol 1e-6");
    let [left, right] = [0, 1].map(|k| reals(&rows[k]["y"])[0]);
    assert!(left > 0.5 && (left + right).abs() < 1e-6, "{left} {right}");
}
