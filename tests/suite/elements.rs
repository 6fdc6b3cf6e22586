//! Matrix elements and overlaps, against closed forms and sum rules.

use std::f64::consts::PI;

use titchmarsh::{Coefficient, DMatrix, Problem};

use crate::process::{Folder, assert_covers, assert_refused, json, reals, run};

/// Checks the rows of a command against a function of i and j, and that their errors are small.
fn assert_elements(line: &str, expected: impl Fn(f64, f64) -> f64) {
    let rows = json(&format!("elements {line}"));
    for (i, row) in rows.iter().enumerate() {
        let own: Vec<f64> = (0..rows.len()).map(|j| expected(i as f64, j as f64)).collect();
        assert_covers(row, "element", &own);
        assert!(
            reals(&row["error"])[0] < 3e-12 * own.iter().fold(1.0, |most, entry| entry.abs().max(most)),
            "{line}"
        );
    }
}

fn delta(i: f64, j: f64) -> f64 {
    f64::from(i == j)
}

#[test]
fn the_oscillator_has_its_ladder_in_any_units() {
    for unit in [1.0, 1e-9, 1e7] {
        let line = format!("--q x^2/a^4 --left -inf --set a={unit:e} --operator x/a --index 0..4");
        assert_elements(&line, |i, j| -(0.5 * i.max(j)).sqrt() * delta((i - j).abs(), 1.0));
    }
}

#[test]
fn eigenfunctions_are_orthonormal_with_every_kind_of_end_and_weight() {
    for problem in [
        "--p '1=1-x^2' --left -1 --right 1",
        "--q 'log(x)' --right 4",
        "--order 4 --q x^2",
        "--q '[[x^2, x], [x, 2*x^2]]' --weight '[[2, 1], [1, 1]]' --left -inf",
        "--weight '1 + 2*delta(x - 0.3)' --right 1",
        "--q 0 --right 1 --bc lambda,1 --bc-right '1-2*lambda,3+lambda'",
        "--q 0 --right 2*pi --bc periodic",
        "--p 1=x --weight x --right 1",
    ] {
        assert_elements(&format!("{problem} --index 0..2"), delta);
    }
}

#[test]
fn hydrogen_has_its_moments_up_to_the_last_that_converges() {
    // y = 2x exp(−x) gives Γ(3 + s)/2^(s + 1) for x^s, and Γ(0.1) = 9.513507698668732.
    for (operator, expected) in [
        ("x^6", 315.0),
        ("1/x^2", 2.0),
        ("x^-2.9", 9.513507698668732 * 1.9_f64.exp2()),
        ("exp(1.5*x)", 64.0),
        ("'if(x < 1, 0, 1)'", 5.0 * (-2.0_f64).exp()),
        ("'3*delta(x - 1)'", 12.0 * (-2.0_f64).exp()),
    ] {
        assert_elements(&format!("--q -2/x --operator {operator} --index 0"), |_, _| expected);
    }
}

#[test]
fn an_integral_that_diverges_says_where() {
    for (operator, place) in
        [("1/x^3", "0"), ("'1 + 1e-30/x^5'", "0"), ("exp(3*x)", "∞"), ("exp(x^2/1000)", "∞")]
    {
        let rows = run(&format!("elements --q -2/x --operator {operator} --index 0 --format json"))
            .exits(1)
            .objects();
        assert_eq!(rows[0]["failure"], format!("the integral diverges at x = {place}"), "{operator}");
    }
    assert_refused("elements --q x --operator '1/(x-1)' --index 0", "diverges");
    assert_refused("elements --q x --operator '[[1, 0], [0, 1]]' --index 0", "1 channel");
    assert_refused("elements --q x --operator 'a*x' --index 0", "in the operator");
}

#[test]
fn a_narrow_peak_of_the_operator_is_not_missed() {
    // ∫ 2 sin²(πx) exp(−a (x − c)²) = √(π/a) (1 − exp(−π²/a) cos 2πc).
    let expected = (PI / 1e10).sqrt() * (1.0 - (-PI * PI / 1e10).exp() * (0.74 * PI).cos());
    assert_elements("--q 0 --right 1 --operator '1 + exp(-1e10*(x - 0.37)^2)' --index 0", |_, _| {
        1.0 + expected
    });
}

#[test]
fn oscillator_strengths_add_up_to_one() {
    // The rule of Thomas, Reiche and Kuhn: Σ (λ_j − λ_i) x_ij² = 1.
    let solver = Problem::new(2, "x^4 - 3*x^2 + x").unwrap().left("-inf").unwrap().solver().build().unwrap();
    let x = solver.elements_with::<f64>("x", 0..2, &solver, 0..22).unwrap();
    for i in 0..2 {
        let sum: f64 =
            (0..22).map(|j| (x.column_levels[j] - x.row_levels[i]) * x.value[(i, j)].powi(2)).sum();
        assert!((sum - 1.0).abs() < 1e-11, "{sum}");
    }
}

#[test]
fn overlaps_of_displaced_oscillators_are_poissons() {
    let folder = Folder::new();
    folder.write("upper.toml", "q = '(x - 3)^2 + 7'\nleft = '-inf'\n");
    let line = "elements --q x^2 --left -inf --index 0 --with upper.toml --with-index 0..7 --format json";
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let expected: Vec<f64> =
        (0..8).map(|n| ((-4.5_f64).exp() * 4.5_f64.powi(n) / factorial(n)).sqrt()).collect();
    assert_covers(&folder.run(line).exits(0).objects()[0], "element", &expected);
}

#[test]
fn a_matrix_acts_on_channels_and_a_bloch_wave_is_conjugated() {
    // The ground state is (1, −1)/√2 times that of x² on the half-line, whose mean x is 2/√π.
    let q = Coefficient::sum([
        ("x^2", DMatrix::identity(2, 2)),
        ("1", DMatrix::from_vec(2, 2, vec![0.0, 1.0, 1.0, 0.0])),
    ]);
    let found = Problem::new(2, q)
        .unwrap()
        .solver()
        .build()
        .unwrap()
        .elements::<f64>("[[0, x], [0, 3]]", 0..1)
        .unwrap();
    assert!((found.value[0] - (1.5 - 1.0 / PI.sqrt())).abs() <= found.error[0] && found.imaginary.is_none());
    // The waves are exp(ix) and exp(i(1 − 2π)x), and ∫ x exp(−2πix) = i/2π.
    let rows = json("elements --q 0 --right 1 --bc bloch:1 --operator x --index 0..1");
    assert_covers(&rows[0], "element", &[0.5, 0.0, 0.0, 0.5 / PI]);
}

#[test]
fn the_error_covers_the_mixing_of_a_close_pair() {
    // The levels are 3e-5 apart, and parity makes the diagonal vanish.
    let rows = json("elements --q 'x^4 - 10*x^2' --left -inf --operator x --index 0..1 --tol 1e-6");
    for (i, row) in rows.iter().enumerate() {
        assert!(reals(&row["element"])[i].abs() <= reals(&row["error"])[0], "{row}");
    }
}

#[test]
fn digits_are_right() {
    // The mean x of Airy's ground state is two thirds of its level, 2.338107410459767038489197252446735.
    let row = &json("elements --q x --operator x --index 0 --digits 25")[0];
    assert!(row["element"][0].as_str().unwrap().starts_with("1.55873827363984469232613"), "{row}");
}
