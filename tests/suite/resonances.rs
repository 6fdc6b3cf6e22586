//! Resonances, against closed forms, independent counts and the peaks that they cause.

use std::f64::consts::{FRAC_PI_3, TAU};

use titchmarsh::{Boundary, Cause, Complex64, Error, Problem, Resonance};

use crate::process::{Folder, assert_covers, assert_refused, json, run};

mod ends;

const BARRIER: &str = "15*x^2*exp(-x)";
/// Its first four poles, from a Taylor integration along two rays in ball arithmetic, to 18 digits.
const OF_BARRIER: [Complex64; 4] = [
    z(6.852_780_620_296_501, -0.025_548_961_185_791_25),
    z(9.669_613_682_193_004, -2.235_753_337_735_836),
    z(10.129_859_214_760_446, -11.952_069_575_731_264),
    z(10.554_559_727_967_998, -6.778_106_590_507_916),
];

const fn z(re: f64, im: f64) -> Complex64 {
    Complex64::new(re, im)
}

fn plain(order: usize, q: &str) -> Problem {
    Problem::new(order, q).unwrap()
}

fn poles(problem: &Problem, from: Complex64, to: Complex64) -> Vec<Resonance> {
    problem.solver().build().unwrap().resonances(from, to).unwrap().poles
}

/// Asserts that the poles are just these, which are right to rounding and in any order.
#[track_caller]
fn assert_poles(found: &[Resonance], expected: &[Complex64]) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    assert!(found.is_sorted_by_key(|pole| pole.lambda.re));
    for lambda in expected {
        let covers = |pole: &Resonance| (pole.lambda - lambda).norm() <= pole.error + 1e-15 * lambda.norm();
        assert!(
            found.iter().any(|pole| covers(pole) && pole.error <= 1.1e-12 * lambda.norm()),
            "{lambda}: {found:?}"
        );
    }
}

#[test]
fn a_falling_line_has_the_zeros_of_airy_s_function() {
    // DLMF table 9.9.1, and mpmath for the further digits.
    let of_value = [2.338_107_410_459_767, 4.087_949_444_130_971, 5.520_559_828_095_551];
    let of_slope = [1.018_792_971_647_471, 3.248_197_582_179_837, 4.820_099_211_178_736];
    for (boundary, zeros) in [(Boundary::Dirichlet, of_value), (Boundary::Neumann, of_slope)] {
        let found = poles(&plain(2, "-x").boundary(boundary).unwrap(), z(-6.0, -5.0), z(6.0, 1.0));
        assert_poles(&found, &zeros.map(|zero| Complex64::from_polar(zero, -2.0 * FRAC_PI_3)));
    }
}

/// The poles lie on a line, on either side of which M has another asymptotic series.
#[test]
fn no_pole_is_missed_far_out_on_that_line() {
    // DLMF 9.9.6 and 9.9.18.
    let zero = |k: i32| {
        let t = 3.0 * TAU / 16.0 * f64::from(4 * k - 1);
        Complex64::from_polar(t.powf(2.0 / 3.0) * (1.0 + 5.0 / 48.0 / (t * t)), -2.0 * FRAC_PI_3)
    };
    let solver = plain(2, "-x").solver().tolerance(1e-8).build().unwrap();
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..4 {
        // Only the lower right corner lies across the line.
        let corner = zero(random.i32(30..70)) + z(0.5 + random.f64(), -random.f64());
        let other = corner + z(-5.0 - 20.0 * random.f64(), 5.0 + 20.0 * random.f64());
        let is_inside = |pole: &Complex64| pole.re < corner.re && (corner.im..other.im).contains(&pole.im);
        let expected: Vec<_> = (1..100).rev().map(zero).filter(is_inside).collect();
        let found = solver.resonances(corner, other).unwrap().poles;
        assert_eq!(found.len(), expected.len(), "{corner} {other}");
        assert!(found.iter().zip(expected).all(|(pole, zero)| (pole.lambda - zero).norm() < 1e-6));
    }
}

#[test]
fn poles_on_the_edges_and_corners_are_given_once() {
    let levels = [3.0, 7.0, 11.0].map(|level| z(0.0, -level));
    for (from, to) in
        [(z(-4.0, -14.0), z(4.0, 0.0)), (z(0.0, -3.0), z(5.0, -11.0)), (z(0.0, 0.0), z(0.0, -12.0))]
    {
        assert_poles(&poles(&plain(2, "-x^2"), from, to), &levels);
    }
}

/// q = g sech² x has the poles k = √(g − 1/4) − i (2m + 3/2).
#[test]
fn the_poles_of_poeschl_and_teller_are_found_up_to_the_threshold() {
    let found = plain(2, "36.25*sech(x)^2")
        .solver()
        .build()
        .unwrap()
        .resonances(z(0.0, -100.0), z(50.0, 0.0))
        .unwrap();
    assert_poles(&found.poles, &[1.5, 3.5, 5.5].map(|depth| z(6.0, -depth).powi(2)));
    assert!(found.caveats[0].contains("branch point at λ = 0"));
}

/// x = 2t + atan t turns the barrier into an operator with all three coefficients.
#[test]
fn a_change_of_variable_or_of_scale_keeps_the_poles() {
    let (x, slope) = ("(2*x + atan(x))", "(2 + 1/(1 + x^2))");
    let changed =
        plain(2, &format!("{slope}*15*{x}^2*exp(-{x})")).coefficient(1, format!("1/{slope}").as_str());
    assert_poles(&poles(&changed.unwrap().weight(slope).unwrap(), z(6.0, -13.0), z(11.0, 0.0)), &OF_BARRIER);
    for scale in [1e-3, 1e3_f64] {
        let (problem, factor) = (plain(2, &format!("15*{scale}^4*x^2*exp(-{scale}*x)")), scale * scale);
        assert_poles(
            &poles(&problem, z(6.0, -13.0) * factor, z(11.0, 0.0) * factor),
            &OF_BARRIER.map(|pole| pole * factor),
        );
    }
}

/// The first term of the asymptotic series vanishes at the top of the barrier, where a ray may start.
#[test]
fn a_smooth_barrier_reflects_nothing_far_above_its_top() {
    assert_poles(&poles(&plain(2, BARRIER), z(2000.0, -450.0), z(2400.0, -350.0)), &[]);
    assert_poles(&poles(&plain(2, "0"), z(1.0, -9.0), z(9.0, 0.0)), &[]);
}

/// y(0) of the solution that is exp(ikx) beyond steps of unit width.
fn jost_of_steps(heights: &[f64], lambda: Complex64) -> Complex64 {
    let across = |(y, slope): (Complex64, Complex64), height: &f64| {
        let k = (lambda - height).sqrt();
        (y * k.cos() - slope * k.sin() / k, y * k * k.sin() + slope * k.cos())
    };
    heights.iter().rev().fold((Complex64::ONE, Complex64::I * lambda.sqrt()), across).0
}

#[test]
fn random_steps_have_as_many_poles_as_their_closed_form_has_zeros() {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..12 {
        let heights: Vec<f64> = (0..random.usize(1..5)).map(|_| f64::from(random.i32(-40..25))).collect();
        let q = heights
            .iter()
            .enumerate()
            .rev()
            .fold("0".into(), |rest: String, (k, height)| format!("if(x < {}, {height}, {rest})", k + 1));
        let (from, to) =
            (z(0.5 + random.f64(), -2.0 - 20.0 * random.f64()), z(20.0 + 60.0 * random.f64(), 1.0));
        let (found, jost) = (poles(&plain(2, &q), from, to), |lambda| jost_of_steps(&heights, lambda));
        let corners = [from, z(to.re, from.im), to, z(from.re, to.im), from];
        let edge = |ends: &[Complex64]| {
            (0..=4000)
                .map(|k| jost(ends[0] + (ends[1] - ends[0]) * (f64::from(k) / 4000.0)))
                .collect::<Vec<_>>()
        };
        let values: Vec<_> = corners.windows(2).flat_map(edge).collect();
        let turns = values.windows(2).map(|pair| (pair[1] / pair[0]).arg()).sum::<f64>() / TAU;
        assert_eq!(found.len(), turns.round() as usize, "{q}");
        for Resonance { lambda, error, .. } in found {
            let step = 2e-6 * jost(lambda) / (jost(lambda + 1e-6) - jost(lambda - 1e-6));
            assert!(step.norm() <= error + 4e-15 * (lambda.norm() + 40.0), "{q}: {lambda}");
        }
    }
}

#[test]
fn a_narrow_resonance_matches_its_peak() {
    for (order, q, from, to) in [(2, "30/(1 + (x - 3)^2)", 14.0, 16.0), (4, "500*x^2*exp(-x)", 150.0, 220.0)]
    {
        let solver = plain(order, q).solver().build().unwrap();
        let [pole] = &solver.resonances(z(from, -1.0), z(to, 0.0)).unwrap().poles[..] else { panic!("{q}") };
        let height = |widths: f64| {
            solver.matrix(z(pole.lambda.re + widths * pole.width.unwrap(), 0.0)).unwrap().value.trace().im
        };
        for widths in [-1.5, -0.5, 0.5, 1.5] {
            assert!((height(widths) / height(0.0) * (1.0 + 4.0 * widths * widths) - 1.0).abs() < 2e-3, "{q}");
        }
    }
}

/// The expected values are zeros of `jost_of_steps`, in mpmath at 120 digits.
#[test]
fn a_width_far_below_the_rounding_has_its_own_digits() {
    let found = poles(&plain(2, "if(x < 1, 0, if(x < 2, 3000, 0))"), z(1.0, -1.0), z(20.0, 0.0));
    assert!((found[0].width.unwrap() / 4.85926582e-49 - 1.0).abs() < 1e-6);
    assert!(poles(&plain(2, "if(x < 1, 0, if(x < 2, 3000, 0))"), z(1.0, -1.0), z(20.0, -1e-40)).is_empty());
    // The barrier at the left end hides this state from M, but for a residue of e^−40.
    let hidden =
        poles(&plain(2, "if(x < 1, 400, if(x < 2, 0, if(x < 3, 20, 0)))"), z(1.0, -1.0), z(10.0, 0.0));
    assert_poles(&hidden, &[z(5.96092459607637, -0.001726741723402215)]);
}

/// Two virtual states of a well of depth 1 + K² meet at λ = −1 when tan K = K.
#[test]
fn a_double_pole_is_given_twice() {
    let problem = plain(2, "if(x < 1, -21.1907285564266299745230737653708547358743, 0)");
    assert_poles(&poles(&problem, z(-2.0, -1.0), z(-0.5, 0.0)), &[z(-1.0, 0.0); 2]);
}

/// The expected values are poles of M from a Taylor integration along a ray in ball arithmetic.
#[test]
fn higher_orders_and_middle_coefficients_agree_with_another_method() {
    assert_poles(
        &poles(&plain(4, "500*x^2*exp(-x)"), z(100.0, -60.0), z(400.0, 0.0)),
        &[z(193.08215707828705, -0.0017024302948445414), z(272.1817111017038, -11.280801718102568)],
    );
    let middle = plain(4, "1 + 300*x^2*exp(-x)").coefficient(1, "1 + x").unwrap();
    assert_poles(
        &poles(&middle, z(50.0, -30.0), z(250.0, 0.0)),
        &[z(133.04826758948053, -0.010820068356494784), z(170.07431322936847, -21.622584526680832)],
    );
}

#[test]
fn where_a_formula_cannot_be_continued_the_search_fails_and_says_why() {
    for (q, words) in [
        ("cos(x)", "periodic"),
        ("sin(x)/(1 + x)", "oscillates"),
        ("abs(sin(x))*exp(-x)", "breakpoints"),
        ("sin(3*x)*exp(-x)", "angle of 18°"),
    ] {
        let result = plain(2, q).solver().build().unwrap().resonances(z(1.0, -5.0), z(10.0, 0.0));
        let Err(Error::Failed(failure)) = result else { panic!("{q}: {result:?}") };
        assert!(failure.cause == Cause::Hypothesis && failure.message.contains(words), "{q}: {failure}");
    }
    assert!(run("resonances --q 'cos(x)' --from 1-i --to 2").exits(1).stderr.contains("cannot be continued"));
    assert_refused("resonances --q x^2 --from 1-i --to 9", "eigenvalues");
    assert_refused("resonances --q 'exp(-x)' --from -1-i --to 9+i", "cut");
    assert_refused("resonances --q -x --from 1-i --to 1-i", "same point");
    assert_refused("resonances --q -x --from 1-i --to 2 --digits 101", "limit of 100");
    assert_refused("resonances --q -x --from 1-i --to 2 --certify", "--certify");
}

#[test]
fn the_command_prints_digits_and_draws() {
    let lines = json(&format!("resonances --q {BARRIER} --from 6-13i --to 11-0.001i"));
    assert_eq!(lines.len(), 4);
    lines.iter().zip(OF_BARRIER).for_each(|(line, pole)| assert_covers(line, "lambda", &[pole.re, pole.im]));
    // Half of the first zero of Airy's function, from mpmath.
    let line = &json("resonances --q -x --from -2-3i --to 0 --digits 50")[0];
    assert!(
        line["lambda"][0]
            .as_str()
            .unwrap()
            .starts_with("-1.169053705229883519244598626223367720319270072836"),
        "{line}"
    );
    let folder = Folder::new();
    folder.run("resonances --q -x^2 --from -1-9i --to 1 --output z.npy --plot z.svg").exits(0);
    assert!(
        String::from_utf8_lossy(&folder.read("z.npy")).contains("(2,")
            && folder.text("z.svg").contains("Im λ")
    );
}

/// A change of the units of x, of the coefficients and of the weight multiplies every pole by one factor.
#[test]
fn poles_do_not_depend_on_the_units() {
    let airy = [Complex64::from_polar(2.338_107_410_459_767, -2.0 * FRAC_PI_3)];
    let parabola = [z(0.0, -3.0), z(0.0, -7.0)];
    // The order, q as a formula in X, the rectangle, and the poles where they are known.
    let cases = [
        (2, "15*X^2*exp(-X)", [z(5.0, -3.0), z(11.0, 0.0)], Some(&OF_BARRIER[..2])),
        (2, "-X", [z(-1.5, -3.0), z(1.0, 0.0)], Some(&airy[..])),
        (2, "-X^2", [z(-1.0, -8.0), z(1.0, 0.0)], Some(&parabola[..])),
        (2, "if(1<X<2,30,0)", [z(-1.0, -9.0), z(50.0, 0.0)], None),
        (2, "8*exp(-(X-2)^2) - 1/(1+X)", [z(1.0, -1.0), z(9.0, 0.0)], None),
        (4, "60*X^2*exp(-X)", [z(5.0, -9.0), z(40.0, 0.0)], None),
        (6, "200*X^2*exp(-X)", [z(95.0, -15.0), z(115.0, -5.0)], None),
    ];
    let mut random = fastrand::Rng::with_seed(11);
    for (order, q, [from, to], known) in cases {
        let solve = |length: f64, leading: f64, weight: f64| {
            let height = leading / length.powi(order as i32);
            let scaled =
                format!("{leading:e}/{length:e}^{order}*({})", q.replace('X', &format!("(x/{length:e})")));
            let problem =
                plain(order, &scaled).coefficient(order / 2, format!("{leading:e}").as_str()).unwrap();
            let unit = height / weight;
            (poles(&problem.weight(format!("{weight:e}").as_str()).unwrap(), from * unit, to * unit), unit)
        };
        let usual: Vec<_> = solve(1.0, 1.0, 1.0).0.iter().map(|pole| (pole.lambda, pole.error)).collect();
        let expected = known.map_or(usual, |known| known.iter().map(|&lambda| (lambda, 0.0)).collect());
        assert!(!expected.is_empty(), "{q}");
        let mut draw = |decades: f64| 10_f64.powf(decades * (2.0 * random.f64() - 1.0));
        // λ must stay below 1e60. The third is an electron in SI units, on the scale of an ångström.
        let far = if order < 6 { 1e10 } else { 1e9 };
        let drawn = (draw(20.0 / order as f64), draw(15.0), draw(15.0));
        for (length, leading, weight) in
            [(1.0 / far, 1.0, 1.0), (far, 1.0, 1.0), (1e-10, 6.1e-39, 1.0), drawn]
        {
            let (found, unit) = solve(length, leading, weight);
            assert_eq!(found.len(), expected.len(), "{q} at {length:e}, {leading:e}, {weight:e}");
            for &(lambda, error) in &expected {
                let covers = |pole: &Resonance| {
                    (pole.lambda / unit - lambda).norm() <= pole.error / unit + error + 2e-15 * lambda.norm()
                        && pole.error <= 1.1e-12 * pole.lambda.norm()
                };
                assert!(found.iter().any(covers), "{q} at {length:e}, {leading:e}, {weight:e}: {found:?}");
            }
        }
    }
}

/// The rounding of its ends changes the strength of this layer by 1e-10.
#[test]
fn a_thin_layer_has_the_poles_of_its_decimal_ends() {
    let (start, width, height) = (2.14, 4.35e-6, 3.13e6);
    // y = sin kx up to the layer, and y′ = i k y behind it.
    let jost = |lambda: Complex64| {
        let (k, inner) = (lambda.sqrt(), (height - lambda).sqrt());
        let (y, slope) = ((k * start).sin(), k * (k * start).cos());
        let (sinh, cosh) = ((inner * width).sinh(), (inner * width).cosh());
        inner * sinh * y + cosh * slope - Complex64::I * k * (cosh * y + sinh / inner * slope)
    };
    let found = poles(&plain(2, "if(2.14<x<2.14000435,3.13e6,0)"), z(1.0, -3.0), z(25.0, 0.0));
    assert_eq!(found.len(), 3);
    for Resonance { lambda, error, .. } in found {
        let step = jost(lambda) * 2e-6 / (jost(lambda + 1e-6) - jost(lambda - 1e-6));
        assert!(step.norm() <= error + 2e-15 * lambda.norm(), "{lambda} is off by {step}");
    }
}
