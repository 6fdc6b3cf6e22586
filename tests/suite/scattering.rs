//! The S-matrix and the scattering length. Expected values are closed forms, evaluated by mpmath.

use std::f64::consts::PI;

use titchmarsh::{Coefficient, Complex64, DMatrix, DualNum, Function, Outcome, Problem, Solver};

use crate::process::{Folder, assert_covers, assert_refused, complexes, json, reals, run};
use crate::values::{largest, plain};

#[track_caller]
fn assert_all(flags: &str, field: &str, cases: &[(&str, &[f64])]) {
    for (own, expected) in cases {
        let line = &json(&format!("scattering {flags} {own}"))[0];
        assert_covers(line, field, expected);
        assert!(reals(&line["error"])[0] <= 1e-12 * expected[0].abs().max(1.0), "{line}");
    }
}

fn solver(problem: Problem) -> Solver {
    problem.solver().build().unwrap()
}

/// Bessel's functions solve the exponential well, and Coulomb's the hard spheres.
#[test]
fn half_lines_have_their_closed_forms() {
    assert_all(
        "",
        "s",
        &[
            ("--q '-8*exp(-x)' --lambda 1e-12", &[0.9999999986509975, -5.194232363627792e-05]),
            ("--q '-8*exp(-x)' --lambda 1e8", &[0.999999680000025, 0.0007999999046666731]),
            ("--q '-8e20*exp(-1e10*x)' --lambda 2e20", &[-0.5040995644121697, -0.8636455460195813]),
            ("--q '1e6 - 8*exp(-x)' --lambda 1000002", &[-0.5040995644121697, -0.8636455460195813]),
            ("--q '-1e-15*exp(-x/1e6)' --lambda 1", &[1.0, 9.999999999997498e-10]),
            ("--q -2/x --lambda 0.01", &[1.0, 0.0]),
            ("--q '7/x - 0.25/x^2' --lambda 0.1", &[1.0, 0.0]),
            ("--q '3/x + 2/x^2' --left 2 --lambda 4", &[-0.99802970735712, -0.06274315287472743]),
            (
                "--q '2/x^2 - 3/x' --left -inf --right -2 --lambda 4",
                &[-0.99802970735712, -0.06274315287472743],
            ),
            ("--q 3/x --weight '1 + 1/x' --left 2 --lambda 4", &[-0.9962009507409979, -0.087084245089062]),
            ("--q '3/(x + 2)' --lambda 4", &[-0.9955873283646873, -0.0938396057092325]),
            ("--q 1640/x^2 --left 2 --lambda 400", &[0.6747679803801168, -0.7380299266654018]),
            ("--q 6 --p 1=x^2 --weight x^2 --left 1 --lambda 4", &[0.8637609911870691, -0.5039017266328147]),
        ],
    );
    assert_all("", "phase", &[("--q 0 --bc neumann --lambda 4", &[PI / 2.0])]);
    let line = &json("scattering --q '3/x + 2/x^2' --left 2 --lambda 4 --digits 30")[0];
    assert!(line["s"][0][0][0].as_str().unwrap().starts_with("-9.980297073571199986198333445"));
}

/// Eckart's barrier and step, Morse's wall and a point mass.
#[test]
fn whole_lines_have_their_closed_forms() {
    assert_all(
        "--left -inf",
        "s",
        &[
            (
                "--q '300*sech(x)^2' --lambda 2.25",
                &[
                    0.8532255870744413,
                    0.5215420381536613,
                    -1.3866783571341467e-22,
                    2.2685600944800815e-22,
                    -1.3866783571341467e-22,
                    2.2685600944800815e-22,
                    0.8532255870744413,
                    0.5215420381536613,
                ],
            ),
            (
                "--q '300*sech(x)^2' --lambda 400",
                &[
                    0.0001754653485903946,
                    -0.00012585038329781612,
                    0.5828255133118743,
                    0.8125973015007758,
                    0.5828255133118743,
                    0.8125973015007758,
                    0.0001754653485903946,
                    -0.00012585038329781612,
                ],
            ),
            (
                "--q '1e-3*sech(100*(x - 60))^2' --lambda 1",
                &[
                    5.80507606017993e-06,
                    -8.14052945025942e-06,
                    0.9999999999000164,
                    -1.0000000998759995e-05,
                    0.9999999999000164,
                    -1.0000000998759995e-05,
                    -5.8052388696241805e-06,
                    -8.140413347098514e-06,
                ],
            ),
            (
                "--q '2*exp(x)/(1 + exp(x))' --lambda 3",
                &[
                    -0.0011756681480750012,
                    0.001426661825279472,
                    0.9812995261299786,
                    0.19247810903456372,
                    0.9812995261299786,
                    0.19247810903456372,
                    0.0005496221221865951,
                    0.0017650708430289592,
                ],
            ),
            ("--q '1 + tanh(x/2)' --lambda 1", &[-0.9944985967027078, 0.10474989812092875]),
            (
                "--q '30*(exp(18 - 2*x) - 2*exp(9 - x))' --lambda 4",
                &[-0.6466490902334099, 0.7627876205735797],
            ),
            ("--q '2*delta(x)' --lambda 4", &[-0.2, -0.4, 0.8, -0.4, 0.8, -0.4, -0.2, -0.4]),
        ],
    );
    let through = complexes(&json("scattering --left -inf --q '300*sech(x)^2' --lambda 2.25")[0]["s"])[1];
    assert!((through.norm() / 0.2658804575069731e-21 - 1.0).abs() < 1e-12);
}

/// The values are SciPy's DOP853 up to x = 400, with two terms of the WKB series beyond.
#[test]
fn tails_need_no_whole_powers() {
    for (q, phase) in [
        ("x^-1.5 + 2*x^-pi", 0.472675703086),
        ("log(x)/x^3", 1.0754657897),
        ("1/(1 + x^2.37)", 1.00979861879),
    ] {
        let found = solver(plain(2, q).left(1).unwrap()).scattering(4.0).unwrap();
        assert!((found.phase[0] - phase).abs() < 5e-11 && found.error < 1e-12, "{q}: {found:?}");
    }
}

/// Square wells with the thresholds 5, 0 and 2, and a rotation of two centrifugal barriers.
#[test]
fn channels_have_their_closed_forms() {
    let wells = "--set 'u=if(x<1, 1, 0)' --q '[[5-8*u, u, 2*u], [u, -8*u, u], [2*u, u, 2-6*u]]'";
    assert_all(
        wells,
        "s",
        &[
            ("--lambda 1", &[-0.43858298563905834, -0.8986906946819521]),
            ("--lambda 2", &[-0.8729818234908526, -0.48775274048905753]),
            (
                "--lambda 3",
                &[
                    -0.6621355643566519,
                    0.18025372651954377,
                    0.46252690402325447,
                    0.5613857421992287,
                    0.46252690402325447,
                    0.5613857421992287,
                    -0.30360173730984175,
                    0.6154192852133659,
                ],
            ),
            (
                "--lambda 4.999999",
                &[
                    -0.7119060852242106,
                    0.663785411503987,
                    0.14753107069284224,
                    0.1755369946063941,
                    0.14753107069284224,
                    0.1755369946063941,
                    -0.7763894724735863,
                    0.5870610988108178,
                ],
            ),
        ],
    );
    assert_all(
        "",
        "s",
        &[(
            "--q '[[4.2/x^2, -2.4/x^2], [-2.4/x^2, 2.8/x^2]]' --left 1 --lambda 4",
            &[
                0.18093310167757126,
                -0.4273401341025271,
                0.8085867582691223,
                0.3617057876982338,
                0.8085867582691223,
                0.3617057876982338,
                0.19798047225560642,
                -0.419714319630483,
            ],
        )],
    );
    let text = run(&format!("scattering {wells} --lambda 1 --lambda 3 --format csv")).exits(0).stdout;
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    let cell = |row: usize, name: &str| rows[row][rows[0].iter().position(|own| *own == name).unwrap()];
    assert_eq!([cell(1, "open"), cell(1, "s33_re"), cell(1, "phase2"), cell(2, "open")], ["1", "0", "", "2"]);
    assert!(cell(1, "s22_re") != "0" && rows.iter().all(|row| row.len() == rows[0].len()));
}

#[test]
fn lengths_have_their_closed_forms() {
    assert_all(
        "--length",
        "length",
        &[
            ("--q 7*x^-4", &[2.6457513110645907]),
            ("--q 7*x^-6", &[1.0995303615111645]),
            ("--q 7*x^-3.5", &[6.32423303800519]),
            ("--q '7*x^-(1 + pi)'", &[2.2909260193858154]),
            ("--q '-8*exp(-x)'", &[25.97116183375525]),
            ("--q '-9/(1 + x^2)^2'", &[-0.8240056998555425]),
            ("--q 'exp(-x)' --left -inf", &[1.1544313298030657]),
            ("--q 2 --left 3", &[3.0]),
            ("--q 0", &[0.0]),
        ],
    );
    let length =
        plain(2, "2*x^-4").solver().digits(30).build().unwrap().scattering_length::<String>().unwrap();
    assert!(length.value[0].starts_with("1.4142135623730950488016887242"));
}

/// S is symmetric only if the waves that come in at the two ends, or in two channels, agree. Its error counts what they do not.
#[test]
fn s_is_unitary_and_symmetric_and_has_its_eigenphases() {
    let mut random = fastrand::Rng::with_seed(16);
    for case in 0..6 {
        let [a, b, c, d] = [(); 4].map(|()| f64::from(random.u32(50..250)) / 100.0);
        let (q, left) = match case % 3 {
            0 => (format!("[[-{a}/x + 2/x^2, {b}*exp(-x)], [{b}*exp(-x), {c} - {d}*exp(-x)]]"), "0"),
            1 => (format!("[[{a}*sech(x)^2, {b}*exp(-(x-1)^2)], [{b}*exp(-(x-1)^2), {c}*tanh(x)]]"), "-inf"),
            _ => (format!("[[{a}/x^4, {b}/x^3], [{b}/x^3, 2 + {c} + {d}/x^2]]"), "1"),
        };
        let problem =
            plain(2, &q).left(left).and_then(|own| own.coefficient(1, "[[1, 0], [0, 0.5]]")).unwrap();
        let found =
            problem.solver().tolerance(1e-10).build().unwrap().scattering([5.0, 0.4][case / 3]).unwrap();
        let (s, identity) = (&found.value, DMatrix::identity(found.open.len(), found.open.len()));
        assert!(largest(&(s * s.adjoint() - identity)) <= 4.0 * found.error && *s == s.transpose(), "{q}");
        let trace: Complex64 = found.phase.iter().map(|&phase| Complex64::cis(2.0 * phase)).sum();
        assert!((trace - s.trace()).norm() <= 4.0 * found.error && found.phase.is_sorted(), "{q}");
    }
}

/// The phase falls by π for each level between the threshold and infinity, where it is −∫ q/2k.
#[test]
fn levinson_s_theorem_holds() {
    for depth in [1.0, 4.0, 20.0] {
        let solver = plain(2, &format!("-{depth}*exp(-x)")).solver().tolerance(1e-6).build().unwrap();
        let (levels, curve) =
            (solver.eigenvalues(0..).unwrap().flatten().count(), solver.phase_shifts(1e-9, 400.0).unwrap());
        let fall = curve.phase[0][0] - curve.phase[curve.phase.len() - 1][0] + depth / 40.0;
        assert!(
            (fall - PI * levels as f64).abs() < 0.01 && curve.narrow.is_empty(),
            "{levels} levels, {fall}"
        );
    }
}

/// S behind a shell of this strength at x = 1.
fn shell(strength: f64, lambda: f64) -> Complex64 {
    let jost = 1.0 + strength * lambda.sqrt().sin() / lambda.sqrt() * Complex64::cis(lambda.sqrt());
    jost.conj() / jost
}

#[test]
fn a_sweep_misses_no_resonance_between_its_nodes() {
    let (solver, centre) =
        (plain(2, "1e6*delta(x - 1)").solver().tolerance(1e-6).build().unwrap(), (PI / (1.0 + 1e-6)).powi(2));
    // The width is 1e-10, and one point is a thousand widths from the centre.
    let lambdas: Vec<f64> = (-900..1100).map(|k| centre + 1e-7 + f64::from(k) * 1e-3).collect();
    let (mut values, mut phases, mut outcomes) =
        (vec![Complex64::ZERO; 2000], vec![0.0; 2000], vec![Outcome::default(); 2000]);
    solver.scatterings_into(&lambdas, &mut values, &mut phases, &mut outcomes).unwrap();
    for (k, Outcome { error, .. }) in outcomes.into_iter().enumerate() {
        let expected = shell(1e6, lambdas[k]);
        assert!(
            (values[k] - expected).norm() <= error + if k == 900 { 1e-9 } else { 1e-15 } && error <= 1e-6,
            "{k}"
        );
        assert!((Complex64::cis(2.0 * phases[k]) - values[k]).norm() <= 2.0 * error);
    }
    assert!((values[900] - Complex64::cis(-2.0 * centre.sqrt())).norm() > 1e-4);
}

#[test]
fn sweeps_agree_with_single_values_across_a_threshold() {
    for (q, left) in [
        ("40*(x^-12 - x^-6) + 2/x", "0"),
        ("3*sech(x)^2 + 2 + 2*tanh(x)", "-inf"),
        ("[[0, exp(-x^2)], [exp(-x^2), 4]]", "0"),
    ] {
        let solver = plain(2, q).left(left).unwrap().solver().tolerance(1e-9).build().unwrap();
        let (lambdas, size): (Vec<f64>, _) =
            ((0..250).map(|k| 3.001 + f64::from(k) / 128.0).collect(), solver.scattering_size().unwrap());
        let (mut values, mut outcomes) =
            (vec![Complex64::ZERO; 250 * size * size], vec![Outcome::default(); 250]);
        solver.scatterings_into(&lambdas, &mut values, &mut [], &mut outcomes).unwrap();
        for k in [0, 127, 128, 249] {
            let single = solver.scattering(lambdas[k]).unwrap();
            let own = DMatrix::from_column_slice(size, size, &values[k * size * size..][..size * size]);
            let apart =
                largest(&(own.select_rows(&single.open).select_columns(&single.open) - &single.value));
            assert!(apart <= single.error + outcomes[k].error && outcomes[k].error <= 1e-9, "{q} at {k}");
        }
    }
}

/// Behind a hard shell the resonances are at (nπ)², and the phase rises by π at each.
#[test]
fn curves_find_resonances_of_any_width() {
    for (strength, marked) in [(1e3, 0), (1e9, 2)] {
        let solver = plain(2, &format!("{strength}*delta(x - 1)")).solver().tolerance(1e-6).build().unwrap();
        let curve = solver.phase_shifts(1.0, 49.0).unwrap();
        assert!((curve.phase[curve.phase.len() - 1][0] - (2.0 * PI - 7.0)).abs() < 0.02);
        assert_eq!(curve.narrow.len(), marked);
        assert!(curve.narrow.iter().zip([1.0, 2.0]).all(|(place, n)| (place.sqrt() - n * PI).abs() < 1e-7));
    }
    let folder = Folder::new();
    folder.run("scattering --q '1e9*delta(x - 1)' --from 9 --to 11 --points 2 --plot a.svg").exits(0);
    assert!(folder.text("a.svg").contains("resonance too narrow to draw"));
}

#[test]
fn a_rust_function_shows_its_leading_power() {
    struct Barrier;
    impl Function for Barrier {
        fn value<D: DualNum<Primitive = f64>>(&self, x: D) -> D {
            x.powi(-2) * 2.0
        }
        fn length_scale(&self) -> f64 {
            1.0
        }
        fn regular_from(&self) -> f64 {
            1.0
        }
    }
    let found = solver(Problem::new(2, Coefficient::function(Barrier)).unwrap().left(1).unwrap())
        .scattering(4.0)
        .unwrap();
    assert!((found.phase[0] - (2_f64.atan() - 2.0)).abs() <= found.error + 1e-15);
}

/// Between the points at which a tail is sampled, only its stated features keep this barrier from being passed over.
#[test]
fn a_narrow_barrier_in_a_rust_function_is_seen() {
    struct Barrier;
    impl Function for Barrier {
        fn value<D: DualNum<Primitive = f64>>(&self, x: D) -> D {
            (-(x - 9.5).powi(2) * 400.0).exp()
        }
        fn length_scale(&self) -> f64 {
            0.05
        }
        fn regular_from(&self) -> f64 {
            10.0
        }
    }
    let of = |problem: Problem| solver(problem).scattering(1.0).unwrap();
    let (own, formula) =
        (of(Problem::new(2, Coefficient::function(Barrier)).unwrap()), of(plain(2, "exp(-400*(x - 9.5)^2)")));
    assert!(largest(&(own.value - formula.value)) <= own.error + formula.error && own.phase[0].abs() > 1e-4);
}

#[test]
fn what_has_no_s_matrix_says_why() {
    for (flags, words) in [
        ("--q 1 --lambda 1", "no channel is open: λ must lie above the lowest threshold, which is 1"),
        ("--q x --lambda 1", "no channel is open"),
        ("--q 0 --right 1 --lambda 1", "no channel is open"),
        ("--q -x --lambda 1", "no S-matrix for the tail at x = ∞: q/p falls without bound"),
        ("--q x^-0.5 --lambda 1", "more slowly than a Coulomb field"),
        ("--q '1/log(2 + x)' --lambda 1", "not absolutely integrable"),
        ("--q 'if(x < 0, 2*cos(2*x), 0)' --left -inf --lambda 3", "at x = -∞: the coefficients oscillate"),
        ("--q '[[0, 1], [1, 2]]' --lambda 5", "entry (1, 2) of q does not fall"),
        ("--q x^-3 --length", "must fall faster than |x|^-3"),
        ("--q 0 --bc neumann --length", "infinite"),
        ("--q 0 --left -inf --length", "both ends have the same threshold"),
    ] {
        assert!(run(&format!("scattering {flags}")).exits(1).stderr.contains(words), "{flags}");
    }
    assert_refused("scattering --q 0 --order 4 --lambda 1", "order 2");
    assert_refused("scattering --q 0 --lambda 1+i", "real λ");
    assert_refused("scattering --q '[[0, 0], [0, 1]]' --length", "scalar");
    // In a gap a crystal reflects all.
    let line = &json("scattering --q 'if(x < 0, 2*cos(2*x), 0)' --left -inf --lambda 1")[0];
    assert!((complexes(&line["s"])[0].norm() - 1.0).abs() < 1e-12);
}
