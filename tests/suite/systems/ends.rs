//! Channels with every kind of end, and the levels of general systems. Values without a closed form are from a Taylor
//! integration in ball arithmetic.

use std::f64::consts::PI;

use titchmarsh::{Complex64, Levels, Problem, Result};

use super::{assert_levels, built, rotated, system};
use crate::process::{assert_covers, json};

#[track_caller]
fn assert_matrix(q: &str, lambda: f64, upper: [(f64, f64); 3]) {
    let found = built(Problem::new(2, q)).matrix(lambda.into()).unwrap();
    for (entry, (re, im)) in [0, 1, 3].into_iter().zip(upper) {
        assert!(
            (found.value[entry] - Complex64::new(re, im)).norm() <= found.error + 1e-15,
            "{q}: {found:?}"
        );
    }
}

#[test]
fn channels_of_different_kinds_are_started_one_by_one() {
    let at_threshold = [
        (-0.117_716_037_260_121_73, 1.759_047_105_808_122),
        (-0.229_729_409_194_499_56, -0.386_206_214_962_953_9),
        (-0.053_882_455_755_681_534, 0.084_793_204_220_354_34),
    ];
    assert_matrix("[[exp(-x), exp(-x)], [exp(-x), 4]]", 4.0, at_threshold);
    let confined = [
        (-0.105_225_503_594_948_2, 1.525_151_053_204_296_7),
        (-0.489_277_621_235_626_8, -0.657_141_360_943_286_1),
        (1.483_208_754_175_201_7, 0.283_142_294_237_100_2),
    ];
    assert_matrix("[[0, exp(-x)], [exp(-x), x^2]]", 2.0, confined);
    // The oscillator's level at 3 has the mass 4/√π.
    let measure = built(Problem::new(2, "[[0, 0], [0, x^2]]")).measure(1.0, 4.0).unwrap();
    assert!((measure.value[(0, 0)] - 14.0 / (3.0 * PI)).abs() <= measure.error);
    assert!((measure.value[(1, 1)] - 4.0 / PI.sqrt()).abs() <= measure.error);
}

#[test]
fn singular_ends_may_have_equal_exponents() {
    let plane = Problem::new(2, "[[x^2-1/(4*x^2), exp(-x)], [exp(-x), x^2+2/x^2]]");
    assert_levels(plane, 0..1, &[1.965_971_336_250_572_5]);
    let legendre =
        Problem::new(2, "[[1, 1/2], [1/2, 1]]").and_then(|q| q.coefficient(1, "1-x^2")?.left(-1)?.right(1));
    assert_levels(legendre, 0..3, &[0.5, 1.5, 2.5]);
}

#[test]
fn deltas_bind_and_weigh() {
    let wells = Problem::new(2, rotated("-4*delta(x-1)", "-6*delta(x-1)")).and_then(|q| q.left("-inf"));
    assert_levels(wells.clone(), .., &[-9.0, -4.0]);
    // Each of five channels turns by nearly π at the delta.
    let entry = |i: usize, j: usize| if i == j { format!("-{}*delta(x)", 200 + 2 * i) } else { "0".into() };
    let rows: Vec<_> = (0..5).map(|i| (0..5).map(|j| entry(i, j)).collect::<Vec<_>>().join(",")).collect();
    let deep = Problem::new(2, format!("[[{}]]", rows.join("],["))).and_then(|q| q.left(-1)?.right(1));
    assert_levels(deep, 4..5, &[-10_000.0]);
    // The bead loads only the sum of the channels, for which k tan k = 1.
    let bead = "[[1+delta(x-1), delta(x-1)], [delta(x-1), 1+delta(x-1)]]";
    let string = Problem::new(2, "0").and_then(|own| own.weight(bead)?.right(2));
    assert_levels(string, 0..2, &[0.860_333_589_019_379_8_f64.powi(2), 0.25 * PI * PI]);
    // The eigenfunctions are orthonormal only if it is counted.
    let rows = json(&format!("elements --weight '{bead}' --right 2 --operator 1 --index 0..1"));
    assert_covers(&rows[0], "element", &[1.0, 0.0]);
}

#[test]
fn periodic_channels_have_the_bands_of_both() {
    let formulas = ["2*cos(2*x)", "1+4*cos(2*x)"];
    let solver = built(Problem::new(2, rotated(formulas[0], formulas[1])));
    for lambda in [-0.42, 1.0, 2.5, 3.6] {
        let [a, b] = formulas.map(|q| built(Problem::new(2, q)).matrix(lambda.into()).unwrap());
        let found = solver.matrix(lambda.into()).unwrap();
        assert!(
            (found.value[1] - 0.48 * (a.value[0] - b.value[0])).norm() <= found.error + a.error + b.error
        );
    }
    // The characteristic values b_1 and a_1 of Mathieu's equation for q = 1 (DLMF §28.6).
    let gaps = solver.eigenvalues(Levels::Between(-0.2, 3.0)).unwrap().gaps().to_vec();
    assert!(
        matches!(gaps[..], [[lo, hi]] if (lo + 0.110_248_817).abs() < 1e-9 && (hi - 1.859_108_072_5).abs() < 1e-9)
    );
}

#[test]
fn a_system_with_a_form_has_indices() {
    let column =
        system("[[0,0,0,0],[0,1,0,0],[0,0,0,0],[0,0,0,0]]", "[[0,0,0,0],[0,0,1,0],[0,1,0,0],[0,0,0,1]]");
    assert_levels(column.and_then(|own| own.right(1)), 2..3, &[16.0 * PI * PI]);
    let of_order_2 = |q: &str| system("[[1,0],[0,0]]", &format!("[[-({q}), 0], [0, 1]]"));
    assert_levels(of_order_2("x^2"), 3..5, &[15.0, 19.0]);
    assert_levels(of_order_2("2/x^2-2/x"), 0..2, &[-0.25, -1.0 / 9.0]);
    assert_levels(of_order_2("-12*sech(x)^2"), Levels::Between(-9.0, 5.0), &[-4.0]);
    assert_levels(of_order_2("-x"), Levels::Between(0.0, 4.0), &[]);
    // The negative weight of V² lies in a narrow place.
    let unbounded =
        system("[[1,0],[0,0]]", "[[0, 0], [0, 1-2*exp(-1e8*(x-0.3)^2)]]").and_then(|own| own.right(1));
    assert!(built(unbounded).eigenvalues(0..1).is_err());
}

#[test]
fn a_window_may_hold_several_gaps_of_a_system() {
    let line = |b: &str| -> Result<Problem> { system("[[1,0],[0,1]]", b)?.left("-inf") };
    let root = 3_f64.sqrt();
    assert_levels(line("[[0, 2*tanh(x)], [2*tanh(x), 0]]"), Levels::Between(-3.0, 3.0), &[-root, 0.0, root]);
    assert_levels(line("[[-1, x], [x, 1]]"), Levels::Between(-2.0, 2.0), &[-root, -1.0, root]);
    let ring = system("[[1,0],[0,1]]", "[[-1, 0], [0, 1]]")
        .and_then(|own| own.right("2*pi")?.boundary("periodic".parse()?));
    assert_levels(ring, Levels::Between(0.0, 2.0), &[1.0, 2_f64.sqrt(), 2_f64.sqrt()]);
}
