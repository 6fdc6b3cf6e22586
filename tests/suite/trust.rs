//! Inputs that are aimed at what the planner assumes, against closed forms.

use std::f64::consts::PI;

use crate::exact::{assert_levels, assert_matrix, assert_rows, draw};
use crate::process::{json, reals, run};
use crate::values::z;

#[test]
fn a_level_behind_a_barrier_is_seen() {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..4 {
        // The solutions are a Gaussian and sech(x − c).
        let c = draw(&mut random, 3.0, 11.0);
        assert_matrix(&format!("--q (x-{c})^2 --lambda 1"), &[z(c, 0.0)]);
        assert_matrix(&format!("--q -2*sech(x-4*{c})^2 --lambda -1"), &[z((4.0 * c).tanh(), 0.0)]);
    }
    assert_rows(
        "solution --q (x-7)^2 --lambda 1 --at 1",
        "y",
        [vec![6.5_f64.exp(), 0.0, 6.0 * 6.5_f64.exp(), 0.0]],
    );
    // A condition at the far end binds e^x, and a delta binds it too.
    assert_matrix("--q 0 --right 60 --bc-right 1,-1 --lambda -1", &[z(1.0, 0.0)]);
    assert_matrix("--q -2*delta(x-60) --lambda -1", &[z(1.0, 0.0)]);
    // So thick a barrier is not crossed unless a level lies behind it.
    assert_matrix("--q -2*sech(x-1e5)^2 --lambda -4", &[z(-2.0, 0.0)]);
    run("matrix --q -2*sech(x-1e5)^2 --lambda -1").exits(1);
}

/// The walk may end just past the well, and a step in many bits may hold the whole rise and fall of an error.
#[test]
fn a_level_is_seen_wherever_the_walk_and_the_steps_end() {
    for c in [10.0, 11.375, 14.9375, 16.625, 18.0, 19.422] {
        assert_matrix(&format!("--q (x-{c})^2 --lambda 1"), &[z(c, 0.0)]);
    }
    // The solutions are (x − c) times a Gaussian, and exp(−(x − c)⁴/4).
    assert_matrix("--q (x-19.015)^2 --lambda 3", &[z(19.015 - 1.0 / 19.015, 0.0)]);
    assert_matrix("--q (x-4.5)^6-3*(x-4.5)^2 --lambda 0", &[z(4.5_f64.powi(3), 0.0)]);
}

/// The second barrier is so thick that what lies beyond it makes no difference.
#[test]
fn a_level_is_seen_before_every_kind_of_start() {
    for tail in ["cos(x)", "225+cos(x)+1/x^2", "1", "1+1/x^5"] {
        assert_matrix(&format!("--q if(x<26,(x-8)^2,{tail}) --lambda 1"), &[z(8.0, 0.0)]);
    }
    assert_matrix("--q -2*delta(x-40)+if(x>140,cos(x),0) --lambda -1", &[z(1.0, 0.0)]);
    assert_matrix("--q -2*sech(x-25)^2 --lambda -1 --match-at 95", &[z(1.0, 0.0)]);
}

/// λ is a level of the second layer to 13 digits, which shows in the 14th of M. The value is from the layers' transfer matrices
/// in mpmath.
#[test]
fn a_level_that_is_nearly_met_counts_in_the_error() {
    let q = "if(x<1.32,-194,if(x<2.96,-52,if(x<2.9965,19.6,0)))";
    let weight = "if(x<1.32,0.821,if(x<2.96,0.0582,if(x<2.9965,0.65,4.56)))";
    assert_matrix(
        &format!("--q {q} --weight {weight} --lambda -836.2089046592 --tol 1e-2"),
        &[z(-22.192_960_837_283_33, 0.0)],
    );
}

/// The solution is exp(−κx) (κ + tanh(x − c)). M hardly shows the level at λ = −1 from nearby, and its derivative does.
#[test]
fn a_level_behind_a_barrier_is_felt_beside_the_axis() {
    for (c, height) in [(14.0, 1e-5), (17.0, 1e-7), (18.0, 1e-7), (21.0, 1e-9), (26.0, 1e-11_f64)] {
        let (kappa, flags) =
            (z(1.0, -height).sqrt(), format!("--q -2*sech(x-{c})^2 --lambda -1+{height:e}i --tol 1e-4"));
        let (strength, offset) =
            (f64::cosh(c).powi(-2), z(0.0, -height) / (kappa + 1.0) + 2.0 / (1.0 + f64::exp(2.0 * c)));
        assert_matrix(&flags, &[strength / offset - kappa]);
        let slope = (1.0 + strength / (offset * offset)) / (2.0 * kappa);
        assert_rows(&format!("matrix {flags} --derivative"), "dm", [vec![slope.re, slope.im]]);
    }
}

/// For q = −2a δ(x − 12) at λ = −κ², M = −κ + 2κ/(1 + (κ/a − 1) exp(24κ)). Beside the level the rounding of λ counts.
#[test]
fn a_gradient_beside_a_level_is_that_at_the_decimal() {
    for tolerance in ["1e-6", "1e-8", "1e-10"] {
        let line =
            format!("matrix --q -2*a*delta(x-12) --set a=1 --wrt a --lambda -1.000000007 --tol {tolerance}");
        let (row, kappa) = (&json(&line)[0], 1.000_000_007_f64.sqrt());
        let growth = (24.0 * kappa).exp();
        let expected = 2.0 * kappa * kappa * growth / (1.0 + 7e-9 / (kappa + 1.0) * growth).powi(2);
        let (found, error) = (reals(&row["gradient"])[0], reals(&row["gradient_error"])[0]);
        assert!((found - expected).abs() <= error + 1e-14 * expected, "{line}: {row} is not {expected}");
    }
}

/// The density is below exp(−10⁷), and only its barrier need be seen.
#[test]
fn a_density_behind_a_vast_barrier_is_zero() {
    assert_rows("density --q -x/2 --lambda -114000", "density", [vec![0.0]]);
    assert_rows("density --q -2*sqrt(x) --from -4e5 --to -3e5 --points 3", "density", vec![vec![0.0]; 3]);
}

/// The second term is zero in any scalar, and its exponential overflows double-doubles.
#[test]
fn a_part_of_a_formula_may_overflow_between_breakpoints() {
    assert_matrix(
        "--q 1+1/(1+exp(5*x)) --left 150 --right 151 --lambda 0 --tol 1e-15",
        &[z(-1.0 / 1_f64.tanh(), 0.0)],
    );
}

#[test]
fn a_thin_layer_keeps_its_width() {
    let mut random = fastrand::Rng::with_seed(12);
    for power in [3, 6, 11, 15, 30] {
        let (at, strength, width) =
            (draw(&mut random, 0.5, 3.0), draw(&mut random, 1.0, 5.0), 10_f64.powi(-power));
        // Back from e^(2ix) through the layer, and then through the free stretch.
        let back = |m: titchmarsh::Complex64, k: titchmarsh::Complex64, length: f64| {
            let tangent = (k * length).tan();
            (m + k * tangent) / (1.0 - m * tangent / k)
        };
        let layer = z(4.0 - strength / width, 0.0).sqrt();
        let m = back(back(z(0.0, 2.0), layer, width), z(2.0, 0.0), at);
        assert_matrix(&format!("--q if({at}<x<{at}+1e-{power},{strength}e{power},0) --lambda 4"), &[m]);
    }
    assert_levels("--q if(abs(x-30)<1e-20,-2e20,0) --index 0..", [-4.0]);
    run("matrix --q if((x-1)^2<1e-40,1e20,0) --lambda 2").exits(2);
}

#[test]
fn a_faint_ripple_in_resonance_adds_up() {
    for (faint, length, tolerance) in [(1e-4, 1000.0, 1e-3), (1e-9, 400.0, 1e-8), (1e-13, 200.0, 1e-12)] {
        let row =
            &json(&format!("matrix --q {faint:e}*sin(2*x)*exp(-x/{length}) --lambda 1 --tol {tolerance:e}"))
                [0];
        let expected = f64::exp(-faint * length / 2.0);
        assert!((reals(&row["m"])[1] - expected).abs() <= reals(&row["error"])[0] + faint, "{row}");
    }
}

#[test]
fn levels_do_not_depend_on_the_units() {
    let mut random = fastrand::Rng::with_seed(13);
    for _ in 0..6 {
        let (length, energy) = (random.i32(-10..=10), random.i32(-26..=10));
        let (p, x) = (format!("--p 1=1e{}", energy + 2 * length), format!("(x/1e{length})"));
        let scaled =
            |levels: &[f64]| levels.iter().map(|level| level * 10_f64.powi(energy)).collect::<Vec<_>>();
        for (q, expected) in [
            (format!("-30e{energy}*sech({x})^2 --index 0.."), scaled(&[-16.0, -4.0])),
            (format!("1e{energy}*({x}^2-3) --left -inf --index 0..2"), scaled(&[-2.0, 0.0, 2.0])),
            (format!("-2e{energy}/{x} --index 0..1"), scaled(&[-1.0, -0.25])),
        ] {
            assert_levels(&format!("{p} --q {q}"), expected);
            let errors =
                json(&format!("eigenvalues {p} --q {q}")).into_iter().map(|row| reals(&row["error"])[0]);
            assert!(errors.into_iter().all(|error| error < 1e-10 * 10_f64.powi(energy)), "{p} {q}");
        }
    }
}

#[test]
fn a_threshold_holds_no_level_and_a_weak_one_is_right() {
    // sech² with a whole l has a half-bound state at zero, which is odd for an odd l.
    assert_levels("--q -12*sech(x)^2 --index 0..", [-4.0]);
    assert_levels("--q 3*(x-31)/(4*(1+x)*(4+x)^2) --bc 5,8 --from -0.1 --to 0", []);
    for power in [4, 8, 10] {
        let flags = format!("--q -(1+1e-{power})*(2+1e-{power})*sech(x)^2 --index 0..");
        assert_levels(&flags, [-10_f64.powi(-2 * power)]);
    }
    run("density --q 1 --lambda 1.00000000000000000001 --format json").objects().iter().for_each(|row| {
        let is_covered = |error: f64| (reals(&row["density"])[0] - 1e-10 / PI).abs() <= error;
        assert!(row["density"].is_null() || is_covered(reals(&row["error"])[0]), "{row}");
    });
}

#[test]
fn a_window_holds_what_lies_in_it_and_no_more() {
    assert_levels("--q x^2 --from 3 --to 7", [3.0, 7.0]);
    assert_levels("--q x^2 --from 3.0000000000000000001 --to 6.99999999999999999999", []);
    assert_levels("--q x^2 --from 3.00001 --to 8 --tol 1e-3", [7.0]);
    // The only level is −tanh² 3 = −0.990133962…
    let measure = |from: &str| {
        reals(&json(&format!("measure --q -2*sech(x-3)^2 --from {from} --to 4 --tol 1e-3"))[0]["measure"])[0]
    };
    assert!(
        (measure("-0.9901339") - measure("-0.1")).abs() < 4e-3
            && measure("-0.990134") > measure("-0.1") + 0.015
    );
}

/// Newton's last step is long at a loose tolerance, and the edge of the continuum bends the angle.
#[test]
fn a_level_beside_the_continuum_has_an_error_that_covers_it() {
    let mut random = fastrand::Rng::with_seed(5);
    for tolerance in ["1e-3", "1e-4", "1e-5", "1e-6", "1e-7"] {
        let kappa = draw(&mut random, 0.01, 0.2);
        assert_levels(&format!("--q 0 --bc {kappa},1 --index 0 --tol {tolerance}"), [-kappa * kappa]);
    }
    let periodic = "--q 1.47*cos(3*x+2.96) --bc cos(1.57),sin(1.57) --from -10 --to 0";
    crate::exact::assert_same_levels(&format!("{periodic} --tol 1e-5"), &[periodic]);
}

/// The first value is the zero of the boundary form for Floquet's solution, by heyoka in 64 bits.
#[test]
fn a_narrow_gap_keeps_its_level_and_gets_no_other() {
    for tolerance in ["1e-2", "1e-4", "1e-12"] {
        let window = format!("--from 3.9 --to 4.1 --tol {tolerance}");
        assert_levels(
            &format!("--q 0.184*cos(x+0.383)-0.125*exp(-1.77*x) --bc cos(0.484),sin(0.484) {window}"),
            [4.001_130_825_086_177],
        );
        // An even q has its levels at the edges, which are no eigenvalues.
        assert_levels(&format!("--q 0.28*cos(x) --left -inf {window}"), []);
    }
}

/// The period begins in a barrier, so a defect does far more in its well. The value is by heyoka in 64 bits.
#[test]
fn a_defect_counts_where_the_solution_is_large() {
    let flags = "--q 18.9*cos(x+0.363)-4.48*exp(-1.37*x) --lambda 0.90993654852321 --tol 1e-4";
    assert_matrix(flags, &[z(-3.460_356_855_829_117, 1.315_528_183_215_4e-6)]);
}

#[test]
fn close_pairs_have_errors_that_cover_them_at_a_loose_tolerance() {
    for (length, angle) in [(1.9, PI - 3e-9), (0.553, 1.88e-9), (0.507, PI - 6.4e-9)] {
        let mut levels: Vec<_> =
            (-4..4).map(|j| ((angle + 2.0 * PI * f64::from(j)) / length).powi(2)).collect();
        levels.sort_by(f64::total_cmp);
        assert_levels(
            &format!("--q 0 --right {length} --bc bloch:{angle} --index 0..5 --tol 1e-3"),
            levels[..6].to_vec(),
        );
    }
}

#[test]
fn a_mass_beside_the_edge_of_a_band_has_an_error_that_covers_it() {
    let flags = "eigenvalues --q 2.77*cos(x+0.00233) --bc neumann --from 0 --to 2";
    for (rough, fine) in json(flags).iter().zip(json(&format!("{flags} --digits 20"))) {
        assert!(
            (reals(&rough["mass"])[0] - reals(&fine["mass"])[0]).abs() <= reals(&rough["mass_error"])[0],
            "{rough}"
        );
    }
}

#[test]
fn a_steep_wall_is_not_crossed() {
    assert_levels(
        "--q 100*(1-exp(-x))^2 --left -30 --index 0..",
        (0..10).map(|n| 100.0 - (9.5 - f64::from(n)).powi(2)),
    );
    assert_levels("--q 110/x^2-2/x --left 1e-9 --index 0..1", [-1.0 / 121.0, -1.0 / 144.0]);
    assert_levels("--q (x-1000)^2 --left -inf --index 0..1", [1.0, 3.0]);
    assert_levels("--q (x/1e9-20)^2 --p 1=1e18 --index 0..1", [1.0, 3.0]);
    // The wall does not hide a level that the condition binds.

    assert_levels("--q if(x<20,1e4,0) --bc 200,1 --index 0..", [1e4 - 4e4]);
}

#[test]
fn coefficients_may_leave_the_range_of_doubles() {
    assert_levels(
        "--p 1=exp(-x^2) --weight exp(-x^2) --left -inf --index 0..20",
        (0..=20).map(|n| 2.0 * f64::from(n)),
    );
    assert_levels("--p 1=exp(-x^2) --weight exp(-x^2) --bc neumann --index 300", [1200.0]);
    // The ground state is 1/√√π everywhere.
    assert_rows(
        "solution --p 1=exp(-x^2) --weight exp(-x^2) --left -inf --index 0 --at 35",
        "y",
        [vec![PI.powf(-0.25), 0.0]],
    );
    // In Liouville's normal form this is the hydrogen atom.
    let factor = "exp(2*x-2*x*log(x))";
    assert_levels(
        &format!("--q -{factor}*log(x)^2 --p 1={factor} --weight {factor} --index 0..1"),
        [-0.25, -0.0625],
    );
    assert_levels("--p 1=x*exp(-x) --weight exp(-x) --index 0..5", (0..=5).map(f64::from));
    let m = |q: &str| reals(&json(&format!("matrix --q {q} --lambda 2"))[0]["m"]);
    let pairs = [
        ("1/(1+exp(2*x))+if(x<400,1,0)", "(1-tanh(x))/2+if(x<400,1,0)"),
        ("exp(x)/(1+exp(x))/(1+x)", "(1+tanh(x/2))/(2+2*x)"),
    ];
    assert!(pairs.iter().all(|(a, b)| m(a).iter().zip(m(b)).all(|(a, b)| (a - b).abs() < 1e-11)));
}

#[test]
fn a_small_mass_just_outside_an_interval_is_left_out() {
    // The one level lies 2e-7 below the first interval, and the continuum starts at 0.
    let measure = |window: &str| {
        reals(&json(&format!("measure --q -2*sech(x-4.18)^2 {window} --to 4"))[0]["measure"])[0]
    };
    let (beside, clear) = (measure("--from -0.999064072725 --tol 1e-4"), measure("--from -0.1"));
    assert!((beside - clear).abs() < 2e-4, "{beside} {clear}");
    let rough = measure("--from -0.999064072725 --tol 1e-3");
    assert!((rough - clear).abs() < 3e-4, "{rough} {clear}");
}

#[test]
fn a_short_series_beside_a_branch_point_does_not_understate() {
    let row = |flags: &str| {
        json(&format!("matrix --q -14.5*sqrt(abs(x-6.76))*exp(-x) --lambda -3.86 {flags}")).remove(0)
    };
    let (rough, fine) = (row("--tol 1e-5"), row("--tol 1e-13"));
    let gap = (reals(&rough["m"])[0] - reals(&fine["m"])[0]).abs();
    assert!(gap <= reals(&rough["error"])[0], "{rough} {fine}");
}

#[test]
fn waves_that_only_the_imaginary_part_damps_are_no_barrier() {
    // The box is too far away to be felt at this tolerance.
    let m = |far: &str| {
        let q = format!("--q -4.08*x+2.13*x^0.273{far} --weight 1+if(x<2.26,0.243,0)");
        reals(&json(&format!("matrix --order 4 {q} --lambda 13.7+0.0217i --tol 1e-3"))[0]["m"])
    };
    assert!(m("+if(370<x<370.2,2.26,0)").iter().zip(m("")).all(|(a, b)| (a - b).abs() < 0.03));
}

#[test]
fn a_sweep_past_the_reach_of_doubles_keeps_its_digits() {
    // For this well M = i(k² + 1)/k.
    for row in json("matrix --q -2*sech(x)^2 --from 900 --to 1000 --points 300 --tol 4e-15") {
        let (lambda, m) = (reals(&row["lambda"])[0], reals(&row["m"]));
        let (exact, error) = ((lambda + 1.0) / lambda.sqrt(), reals(&row["error"])[0]);
        assert!(m[0].hypot(m[1] - exact) <= error + 2e-16 * exact && error <= 4e-15 * exact, "{row}");
    }
}

#[test]
fn a_measure_behind_a_barrier_is_the_integral_of_the_density_at_order_4() {
    let problem = "--order 4 --q -0.5*x --tol 1e-8";
    let measure = reals(&json(&format!("measure {problem} --from -20.5 --to -20"))[0]["measure"]);
    let densities = json(&format!("density {problem} --from -20.5 --to -20 --points 201"));
    for (k, entry) in measure.iter().enumerate() {
        let weight = |j: usize| if j.is_multiple_of(200) { 1.0 } else { 2.0 + 2.0 * (j % 2) as f64 };
        let terms = densities.iter().enumerate().map(|(j, row)| weight(j) * reals(&row["density"])[k]);
        let simpson = terms.sum::<f64>() * 0.0025 / 3.0;
        assert!(measure[0] < 1e-30 && (simpson - entry).abs() < 1e-7 * measure[0], "{simpson} {entry}");
    }
}

#[test]
fn a_proof_across_too_many_wavelengths_is_not_begun() {
    let refusal = run("matrix --q 7.45*log(1+x) --lambda 107 --certify").exits(1);
    assert!(refusal.stderr.contains("no certificate") && refusal.stderr.contains("steps"));
}
