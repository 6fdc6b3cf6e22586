//! Finite intervals, the whole line and conditions that couple the ends, against closed forms and symmetries.

use std::f64::consts::PI;

use titchmarsh::{Complex64, Problem};

use crate::exact::{assert_levels, assert_matrix, assert_rows, assert_same_levels, draw, zero};
use crate::process::{assert_refused, json, reals};
use crate::values::z;

#[test]
fn a_string_and_a_beam_have_their_closed_forms() {
    assert_levels(
        "--q 0 --left -1 --right 2 --index 0..4",
        (1..=5).map(|n| (f64::from(n) * PI / 3.0).powi(2)),
    );
    assert_levels(
        "--q 0 --right 1 --bc neumann --bc-right neumann --index 0..2",
        [0.0, PI * PI, 4.0 * PI * PI],
    );
    let bound = zero(|k| k - 3.0 * k.tanh(), 1.0, 4.0);
    assert_levels("--q 0 --right 1 --bc-right 3,-1 --index 0", [-bound * bound]);
    let cantilever =
        [(1.0, 3.0), (4.0, 6.0)].map(|(lo, hi)| zero(|k| k.cos() * k.cosh() + 1.0, lo, hi).powi(4));
    assert_levels("--order 4 --q 0 --right 1 --bc-right neumann --index 0..1", cantilever);
    let k = z(2.0, 1.0).sqrt();
    assert_matrix("--q 0 --right 3 --lambda 2+1i", &[-k / (3.0 * k).tan()]);
    assert_rows("solution --q 0 --right 2 --index 1 --at 0 --at 2", "y", [vec![0.0, PI], vec![0.0, PI]]);
}

#[test]
fn the_matrix_at_a_base_is_made_of_those_of_both_sides() {
    let (lambda, i) = (z(3.0, 0.5), Complex64::i());
    let (left, right) = (-i * (lambda - 1.0).sqrt(), i * lambda.sqrt());
    let w = (left - right).inv();
    let mixed = 0.5 * w * (left + right);
    assert_matrix(
        "--q if(x<2,1,0) --left -inf --base 2 --lambda 3+0.5i",
        &[w, mixed, mixed, right * w * left],
    );
    // Between the two thresholds the waves leave to the right only.
    let (left, right) = (z(0.5 * 0.75_f64.sqrt(), 0.0), z(0.0, 0.25));
    let w = (left - right).inv();
    let density =
        [w, 0.5 * w * (left + right), 0.5 * w * (left + right), right * w * left].map(|entry| entry.im / PI);

    assert_rows(
        "density --q if(x<0,0.5,0) --p 1=0.5 --left -inf --base 0 --lambda 0.125",
        "density",
        [density.to_vec()],
    );
    // The mass of the oscillator's ground state is (y, y′) times itself.
    let mass = (-0.25_f64).exp() / PI.sqrt();
    assert_rows(
        "measure --q x^2 --left -inf --base 0.5 --from 0 --to 2",
        "measure",
        [vec![mass, -0.5 * mass, -0.5 * mass, 0.25 * mass]],
    );
}

#[test]
fn a_sweep_agrees_with_single_values() {
    let problems = [
        Problem::new(2, "x*cos(x)").and_then(|problem| problem.right(4)),
        Problem::new(4, "3*sech(x-1)^2").and_then(|problem| problem.left("-inf")?.base(0.3)),
        Problem::new(2, "2/x^2-2/x").and_then(|problem| problem.base(1)),
    ];
    for problem in problems {
        let solver = problem.unwrap().solver().build().unwrap();
        let (size, lambdas) =
            (solver.size().pow(2), (0..400).map(|k| z(1.0 + 0.01 * f64::from(k), 1e-3)).collect::<Vec<_>>());
        let (mut values, mut errors) = (vec![Complex64::ZERO; 400 * size], vec![0.0; 400]);
        solver.matrices_into(&lambdas, &mut values, &mut errors).unwrap();
        for k in (0..400).step_by(37) {
            let single = solver.matrix(lambdas[k]).unwrap();
            assert!(
                single
                    .value
                    .iter()
                    .zip(&values[k * size..])
                    .all(|(a, b)| (a - b).norm() <= single.error + errors[k])
            );
        }
    }
}

#[test]
fn reflecting_x_changes_nothing() {
    let mut random = fastrand::Rng::with_seed(21);
    for order in [2, 2, 4, 6] {
        let [a, b, c] = [(); 3].map(|()| draw(&mut random, 0.5, 3.0));
        let flags = |x: &str| {
            format!(
                "--order {order} --q {a}*abs({x}-{b})^1.5+{c}*sin({x}) --weight 1+exp(-({x})^2) --index 0..3"
            )
        };
        let (own, other) = (flags("x"), flags("-x"));
        assert_same_levels(&format!("{own} --left -inf"), &[&format!("{other} --left -inf")]);
        assert_same_levels(
            &format!("{own} --left -{c} --bc neumann"),
            &[&format!("{other} --left -inf --right {c} --bc-right neumann")],
        );
        assert_same_levels(
            &format!("{own} --right 4 --bc neumann"),
            &[&format!("{other} --left -4 --right 0 --bc-right neumann --base -1")],
        );
    }
    // Levels in the gaps of a periodic tail.
    assert_same_levels(
        "--q 2*cos(2*x+1) --bc 1,2 --from -1 --to 5",
        &["--q 2*cos(1-2*x) --left -inf --right 0 --bc-right 1,-2 --from -1 --to 5"],
    );
}

#[test]
fn an_even_problem_has_the_levels_of_its_halves() {
    for (problem, which, half) in [
        ("--q x^4-9*x^2", "--index 0..9", "--index 0..4"),
        ("--q -20*exp(-x^2)", "--index 0..", "--index 0.."),
        ("--q 2*cos(2*x)-3*exp(-x^2)", "--from -3 --to 1.8", "--from -3 --to 1.8"),
    ] {
        let halves = [format!("{problem} {half}"), format!("{problem} --bc neumann {half}")];
        assert_same_levels(&format!("{problem} --left -inf {which}"), &[&halves[0], &halves[1]]);
    }
    let halves = ["1,0,0,0;0,0,0,1", "0,1,0,0;0,0,1,0"]
        .map(|rows| format!("--order 4 --q x^2 --bc '{rows}' --index 0..2"));
    assert_same_levels("--order 4 --q x^2 --left -inf --index 0..5", &[&halves[0], &halves[1]]);
}

#[test]
fn a_ring_has_the_levels_of_its_waves() {
    for order in [2, 4, 6] {
        for (condition, shift) in [("periodic", 0.0), ("antiperiodic", 0.5), ("bloch:pi/3", 1.0 / 6.0)] {
            let mut levels: Vec<_> = (-4..=4).map(|n| (f64::from(n) + shift).powi(order)).collect();
            levels.sort_by(f64::total_cmp);
            assert_levels(
                &format!("--order {order} --q 0 --right 2*pi --bc {condition} --index 0..4"),
                levels.into_iter().take(5),
            );
        }
    }
}

#[test]
fn the_eigenfunctions_of_a_cluster_are_orthonormal() {
    for (problem, indices, [from, to]) in [
        ("--q x^4-16*x^2 --left -inf", 0..2, [-6.0, 6.0]),
        (
            "--q 900*sin(2*x)^2-60*cos(2*x) --left -pi/2 --right pi/2",
            2..5,
            [1e-12 - 0.5 * PI, 0.5 * PI - 1e-12],
        ),
        ("--q 0 --right 6 --bc periodic", 1..3, [0.0, 6.0]),
    ] {
        let values = |index| {
            json(&format!("solution {problem} --index {index} --at {from}:{to}:121"))
                .iter()
                .map(|row| reals(&row["y"])[0])
                .collect::<Vec<_>>()
        };
        let functions: Vec<_> = indices.map(values).collect();
        for (i, j) in (0..functions.len()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let overlap = functions[i].iter().zip(&functions[j]).skip(1).map(|(a, b)| a * b).sum::<f64>()
                * (to - from)
                / 120.0;
            assert!((overlap - f64::from(i == j)).abs() < 1e-9, "{problem}: {i}, {j}: {overlap}");
        }
    }
}

#[test]
fn what_does_not_fit_is_refused_with_a_remedy() {
    assert_refused("eigenvalues --q x --left 2 --right 1 --index 0", "swap");
    assert_refused("eigenvalues --q x --left inf --index 0", "-inf");
    assert_refused("matrix --q x^2 --left -inf --lambda i", "--base");
    assert_refused("matrix --q 0 --right 1 --base 1 --lambda i", "between");
    assert_refused("eigenvalues --q x --bc periodic --index 0", "--right");
    assert_refused("eigenvalues --q x --bc-right neumann --index 0", "limit-point");
    assert_refused("eigenvalues --q x --right 1 --bc-right periodic --index 0", "--bc");
    assert_refused("eigenvalues --q sqrt(x+5) --left -inf --index 0", "and -5");
}

/// The solutions for 2/x² are sin(kx + c)/(kx) − cos(kx + c), so that tan k = k/(1 + 2k²) on [1, 2].
#[test]
fn high_levels_take_steps_of_many_waves() {
    for first in [0, 300, 40_000] {
        let level = |index: u32| {
            let turns = f64::from(index + 1) * std::f64::consts::PI;
            (0..40).fold(turns, |k: f64, _| turns + (k / (1.0 + 2.0 * k * k)).atan()).powi(2)
        };
        let flags = format!("--q '2/x^2' --left 1 --right 2 --index {first}..{}", first + 20);
        crate::exact::assert_levels(&flags, (first..=first + 20).map(level));
    }
}
