//! Eigenvalues and eigenfunctions against closed forms, identities, and the proved count.

use std::f64::consts::PI;

use titchmarsh::{Complex64, DMatrix, Eigenvalue, Levels, Result, Solver};
use titchmarsh_input::{Settings, Statement};

use crate::process::{Folder, assert_covers, assert_refused, json, reals, run};

/// The problem `order; q`, followed by any of `; bc=…`, `; w=…` and `; K=p_K`.
pub fn statement(text: &str) -> Statement {
    let mut parts = text.split("; ");
    let (order, q) = (parts.next().unwrap().parse().unwrap(), parts.next().map(Into::into));
    let mut statement = Statement { order, q, ..Statement::default() };
    for (name, value) in parts.map(|part| part.split_once('=').unwrap()) {
        match name {
            "bc" => statement.bc = value.into(),
            "w" => statement.weight = Some(value.into()),
            k => statement.p.push((k.parse().unwrap(), value.into())),
        }
    }
    statement
}

pub fn solver(text: &str) -> Solver {
    Settings::default().solver(&statement(text)).unwrap()
}

#[track_caller]
pub fn levels(text: &str, which: impl Into<Levels>) -> Vec<Eigenvalue> {
    solver(text)
        .eigenvalues(which)
        .and_then(Iterator::collect::<Result<_>>)
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[track_caller]
fn assert_levels(text: &str, which: impl Into<Levels>, expected: impl IntoIterator<Item = f64>) {
    let (found, expected): (_, Vec<f64>) = (levels(text, which), expected.into_iter().collect());
    assert_eq!(found.len(), expected.len(), "{text}");
    for (level, expected) in found.iter().zip(expected) {
        let covers = (level.value - expected).abs() <= level.error + 4.0 * f64::EPSILON * expected.abs();
        assert!(covers && level.error <= 1e-12 * expected.abs().max(1.0), "{text}: {level:?} for {expected}");
    }
}

/// Gauss's rule of three points on equal panels.
pub fn quadrature(from: f64, to: f64, panels: u32) -> (Vec<f64>, Vec<f64>) {
    let (half, node) = (0.5 * (to - from) / f64::from(panels), 0.6_f64.sqrt());
    let panel = |k: u32| {
        [(-node, 5.0), (0.0, 8.0), (node, 5.0)]
            .map(|(s, w)| (from + half * (f64::from(2 * k + 1) + s), half * w / 9.0))
    };
    (0..panels).flat_map(panel).unzip()
}

#[test]
fn closed_forms() {
    assert_levels("2; x^2", 0..70, (0..70).map(|k| f64::from(4 * k + 3)));
    assert_levels("2; x^2; bc=neumann", 5000..=5000, [20001.0]);
    assert_levels("2; 1e12*x^2 - 1e9", 0..2, [3e6 - 1e9, 7e6 - 1e9]);
    assert_levels("2; 8*x^2; 1=2; w=4", 0..3, [3.0, 7.0, 11.0]);
    assert_levels("2; -110*sech(x)^2", .., [-81.0, -49.0, -25.0, -9.0, -1.0]);
    assert_levels("2; 5 - 110*sech(x)^2; bc=neumann", 1.., [-59.0, -31.0, -11.0, 1.0]);
    assert_levels("2; -1.0001*2.0001/cosh(x)^2", .., [-1e-8]);
    assert_levels("2; 0; bc=1000,1", .., [-1e6]);
    assert_levels("2; exp(-x)", .., []);
    // Morse's potential, so far from the left end that the boundary condition does not count.
    assert_levels(
        "2; 100*(exp(-2*(x-6)) - 2*exp(-(x-6)))",
        ..,
        (0..10).map(|k| -(9.5 - f64::from(k)).powi(2)),
    );
}

#[test]
fn the_masses_of_the_oscillator() {
    let mut expected = 4.0 / PI.sqrt();
    for (k, level) in (1..).zip(levels("2; x^2", 0..40)) {
        let mass = level.mass.unwrap();
        assert!(
            (mass.value[0] - expected).abs() <= mass.error + 1e-15 * expected
                && mass.error < 1e-10 * expected,
            "{k}"
        );
        expected *= f64::from(2 * k + 1) / f64::from(2 * k);
    }
}

/// A constant added to q moves the levels and leaves their masses, also where it dwarfs their binding.
#[test]
fn masses_next_to_the_continuum_keep_their_digits() {
    let [plain, raised] = [0, 2].map(|limit| levels(&format!("4; {limit} - 150/(1+(x-5)^2)^2"), 7..10));
    for (plain, raised) in plain.into_iter().zip(raised) {
        let (plain, raised) = (plain.mass.unwrap(), raised.mass.unwrap());
        assert!((plain.value - raised.value).amax() <= plain.error + raised.error);
    }
}

#[test]
fn a_window_includes_its_ends() {
    assert_levels("2; x^2", Levels::Between(7.0, 15.0), [7.0, 11.0, 15.0]);
    assert_levels("2; x^2", Levels::Between(7.000_000_001, 14.999_999_999), [11.0]);
    assert_levels("2; x^2", Levels::Between(-1e9, 2.0), []);
    assert_levels("2; -12*sech(x)^2", Levels::Between(-100.0, 100.0), [-4.0]);
    assert_eq!(levels("2; x^2", Levels::Between(400.0, 404.0))[0].index, Some(100));
}

/// The Fourier transform takes p(−d²/dx²) + x² to −d²/dt² + p(t²), and even functions to even functions.
#[test]
fn high_orders_agree_with_their_fourier_transforms() {
    for (nu, middle) in [(2, 0), (2, -9), (2, 30), (3, 0), (3, -4), (4, 0), (6, 0)] {
        let row = |k: usize| {
            (0..2 * nu)
                .map(|j| if j == if k % 2 == 1 { k } else { nu + k } { "1" } else { "0" })
                .collect::<Vec<_>>()
                .join(",")
        };
        let rows = (0..nu).map(row).collect::<Vec<_>>().join(";");
        let high = levels(&format!("{}; x^2; 1={middle}; bc={rows}", 2 * nu), 0..8);
        let low = levels(&format!("2; x^{} + {middle}*x^2; bc=neumann", 2 * nu), 0..8);
        for (high, low) in high.iter().zip(&low) {
            assert!(
                (high.value - low.value).abs() <= high.error + low.error,
                "{nu}, {middle}: {high:?} {low:?}"
            );
        }
    }
}

#[test]
fn dirichlet_and_neumann_levels_interlace() {
    for (nu, problem) in [
        (1, "2; x + 3*sin(2*x)"),
        (1, "2; -1/(1+x)"),
        (1, "2; log(1+x); w=2+sin(x)/(1+x)^2"),
        (2, "4; if(x<2, -40, x)"),
    ] {
        let [dirichlet, neumann] =
            ["dirichlet", "neumann"].map(|bc| levels(&format!("{problem}; bc={bc}"), 0..14));
        for k in 0..12 {
            assert!(
                neumann[k].value < dirichlet[k].value && dirichlet[k].value < neumann[k + nu].value,
                "{problem}: {k}"
            );
        }
    }
}

/// The certificate counts by another method, in ball arithmetic.
#[test]
fn random_wells_have_the_levels_that_can_be_proved() {
    let mut random = fastrand::Rng::with_seed(5);
    for trial in 0..8 {
        let mut well =
            || format!(" - {}*exp(-{}*(x-{})^2)", random.u32(5..60), random.u32(1..9), random.u32(0..7));
        let (order, bc) = [(2, "dirichlet"), (2, "3,1"), (4, "neumann"), (4, "2,1,1,0;1,-1,0,1")][trial % 4];
        let problem = format!("{order}; x{}{}; bc={bc}", well(), well());
        let (found, index) = (levels(&problem, 0..6), random.usize(0..6));
        assert!(found.windows(2).all(|pair| pair[0].value < pair[1].value), "{problem}");
        let proved =
            solver(&problem).certify_eigenvalues(index..=index).unwrap().next().unwrap().expect(&problem);
        assert!((proved.value - found[index].value).abs() <= proved.error + found[index].error, "{problem}");
    }
}

#[test]
fn the_levels_of_twin_wells_come_in_pairs() {
    // They split by about exp(−distance²), which is far below the rounding of a double at the distance 8.
    for distance in [6, 8] {
        let found = levels(&format!("2; (abs(x-20) - {distance})^2"), 0..4);
        for (level, expected) in found.iter().zip([1.0, 1.0, 3.0, 3.0]) {
            assert!((level.value - expected).abs() < 1e-12, "{level:?}");
        }
        let [even, odd] =
            [0, 1].map(|k| found[k].eigenfunction(&[20.0 + f64::from(distance)]).unwrap()[0].value[0]);
        let peak = (4.0 * PI).powf(-0.25);
        assert!((even - peak).abs() < 1e-11 && (odd + peak).abs() < 1e-11, "{even} {odd}");
    }
}

#[test]
fn a_distant_well_is_not_missed() {
    let found = levels("2; -6*sech(x)^2 - 600*sech(10*(x-60))^2", ..);
    assert_eq!(found.len(), 3);
    found
        .iter()
        .zip([-400.0, -100.0, -1.0])
        .for_each(|(level, expected)| assert!((level.value - expected).abs() <= level.error));
}

/// The Gram matrix of the eigenfunctions less the identity.
fn defect(found: &[Eigenvalue], end: f64, weight: fn(f64) -> f64) -> f64 {
    let (points, weights) = quadrature(0.0, end, 300);
    let functions: Vec<_> = found.iter().map(|level| level.eigenfunction(&points).unwrap()).collect();
    let values = DMatrix::from_fn(points.len(), found.len(), |i, k| {
        functions[k][i].value[0] * (weights[i] * weight(points[i])).sqrt()
    });
    (values.transpose() * &values - DMatrix::identity(found.len(), found.len())).amax()
}

#[test]
fn eigenfunctions_are_orthonormal() {
    let loose = |text: &str| {
        let solver = Settings { tol: Some(1e-9), ..Settings::default() }.solver(&statement(text)).unwrap();
        solver.eigenvalues(0..4).unwrap().collect::<Result<Vec<_>>>().unwrap()
    };
    assert!(defect(&loose("2; (x-3)^2; bc=1,2"), 11.0, |_| 1.0) < 1e-8);
    assert!(defect(&loose("2; x^3; 1=1+x; w=2+x"), 12.0, |x| 2.0 + x) < 1e-8);
    assert!(defect(&loose("4; x^4; 1=-x; bc=neumann"), 9.0, |_| 1.0) < 1e-8);
}

/// Both decaying solutions of y'''' = −4 y meet this condition.
#[test]
fn a_double_eigenvalue_comes_twice() {
    let problem = "4; 0; bc=4,2,1,0;2,2,0,1";
    assert_levels(problem, .., [-4.0, -4.0]);
    let found = levels(problem, ..);
    assert!(defect(&found, 15.0, |_| 1.0) < 1e-8);
    let residue = solver(problem).matrix(Complex64::new(-4.0, 1e-7)).unwrap().value.map(|m| m.im * 1e-7);
    let masses: DMatrix<f64> = found.iter().map(|level| &level.mass.as_ref().unwrap().value).sum();
    assert!((&residue - masses).amax() < 1e-10 * residue.amax());
}

/// Mathieu's characteristic values a_0, b_1, a_1, b_2, … for q = 1, from SciPy.
#[test]
fn the_band_edges_of_mathieus_equation() {
    let edges = [
        -1.0,
        -0.45513860410741364,
        -0.11024881699209521,
        1.8591080725143634,
        3.917024772998471,
        4.371300982735086,
        9.047739259809374,
        9.078368847203102,
    ];
    let mathieu = solver("2; 2*cos(2*x)");
    let found = mathieu.eigenvalues(Levels::Between(-1.0, 10.0)).unwrap();
    assert_eq!(found.gaps().len(), 4);
    assert!(
        found.gaps().as_flattened().iter().zip(edges).all(|(found, edge)| (found - edge).abs() < 1e-11),
        "{:?}",
        found.gaps()
    );
    // For an even q the Dirichlet levels of a period lie at the edges, and are no eigenvalues.
    assert_eq!(found.count(), 0);
    for (k, edge) in edges.into_iter().enumerate().skip(1) {
        let [gap, band] = [-1e-7, 1e-7]
            .map(|side| mathieu.density(edge + if k % 2 == 1 { side } else { -side }).unwrap().value[0]);
        assert!(gap == 0.0 && band > 0.0, "{edge}");
    }
}

#[test]
fn the_levels_in_gaps_are_the_poles_of_m() {
    // The Dirichlet level of each gap belongs to the half-line on one side or the other.
    let sides = ["2; 2*cos(2*x+1)", "2; 2*cos(2*x-1)"];
    assert_eq!(sides.map(|side| levels(side, Levels::Between(-1.0, 17.0)).len()).iter().sum::<usize>(), 4);
    for problem in [sides[0], sides[1], "2; 2*cos(2*x) - 4*exp(-(x-5)^2)", "4; 8*cos(2*x+1); bc=neumann"] {
        let found = levels(problem, Levels::Between(-20.0, 17.0));
        assert!(!found.is_empty());
        for level in found {
            let (m, mass) = (
                solver(problem).matrix(Complex64::new(level.value, 1e-9)).unwrap(),
                level.mass.unwrap().value,
            );
            assert!(
                (m.value.map(|m| m.im * 1e-9) - &mass).amax() < 1e-5 * mass.amax(),
                "{problem}: {}",
                level.value
            );
        }
    }
}

#[test]
fn a_slow_defect_is_searched_inside_the_gaps_and_not_at_their_edges() {
    let problem = "2; 2*cos(2*x) - 3/(1+x)";
    let (low, high) =
        (levels(problem, Levels::Between(-3.0, -0.5)), levels(problem, Levels::Between(0.0, 1.7)));
    // A wall far beyond them does not move them, and has no level of its own in these windows.
    let walled = solver("2; if(x < 63*pi, 2*cos(2*x) - 3/(1+x), 1e20)");
    for (found, window) in [(low, Levels::Between(-3.0, -0.5)), (high, Levels::Between(0.0, 1.7))] {
        let expected: Vec<_> =
            walled.eigenvalues(window).unwrap().map(|level| level.unwrap().value).collect();
        assert!(found.len() == expected.len() && !found.is_empty(), "{found:?} {expected:?}");
        assert!(found.iter().zip(expected).all(|(level, expected)| (level.value - expected).abs() < 1e-10));
    }
    assert!(solver(problem).eigenvalues(Levels::Between(-0.4, -0.1)).unwrap().last().unwrap().is_err());
}

#[test]
fn the_command_gives_digits_and_certificates() {
    let line = &json("eigenvalues --q x^4 --bc neumann --index 0 --digits 30 --certify")[0];
    assert!(
        line["lambda"].as_str().unwrap().starts_with("1.0603620904841828996470460166")
            && line["certified"] == true
    );
    let line = &json("eigenvalues --q x^2 --index 0 --digits 40")[0];
    assert!(
        line["mass"][0][0].as_str().unwrap().starts_with("2.25675833419102514779231780624309034337"),
        "{line}"
    );
    // √2 π^(−1/4) · √2 x exp(−x²/2) at x = 0.1.
    let line = &json("solution --q x^2 --index 0 --at 0.1 --digits 30")[0];
    assert_covers(line, "y", &[0.1, 0.99].map(|factor| factor * 2.0 * PI.powf(-0.25) * (-0.005_f64).exp()));
    assert!(reals(&line["error"])[0] < 2e-30);
}

#[test]
fn asking_for_more_than_exist_says_how_many_there_are() {
    let short = run("eigenvalues --q '3-30*sech(x)^2' --index 1..9 --format json").exits(1);
    assert_covers(&short.objects()[0], "lambda", &[-1.0]);
    assert!(short.objects().len() == 2 && short.objects()[1]["index"] == 2);
    assert!(
        short.stderr.contains("only 2 eigenvalues") && short.stderr.contains("begins at 3"),
        "{}",
        short.stderr
    );
    assert!(run("eigenvalues --q -x --index 0").exits(1).stderr.contains("fills the real axis"));
    assert!(run("eigenvalues --q '-1/(1+x)' --from -1 --to 0").exits(1).stderr.contains("infinitely many"));
    assert!(run("eigenvalues --q 0 --from 1 --to 2").exits(0).stderr.contains("lies in the continuum"));
    assert_refused("eigenvalues --q x --index 5..2", "backwards");
    assert_refused("eigenvalues --q x --index -1", "such as");
    assert_refused("eigenvalues --q x --from 5 --to 2", "backwards");
    assert_refused("eigenvalues --q x --index 0..99999999", "limit");
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let [one, three] = [1, 3].map(|threads| {
        run(&format!("eigenvalues --q x^4 --index 0..150 --format csv --threads {threads}")).exits(0)
    });
    assert_eq!(one.stdout, three.stdout);
}

#[test]
fn every_command_draws_its_plot() {
    let folder = Folder::new();
    for line in [
        "eigenvalues --q '-30*sech(x-4)^2' --index 0..",
        "eigenvalues --q x --index 0..40",
        "solution --q x^2 --index 2 --at 0:6:50",
        "solution --order 4 --q x --lambda i --at 0:6:50",
        "density --q '-6*sech(x)^2' --from -2 --to 2 --points 50",
        "measure --q x^2 --from 0 --to 12",
    ] {
        folder.run(&format!("{line} --plot plot.svg")).exits(0);
        assert!(folder.text("plot.svg").len() > 3000, "{line}");
    }
}

#[test]
fn levels_that_share_lanes_have_their_closed_forms_and_masses() {
    use std::f64::consts::PI;

    type Formula = fn(f64) -> f64;
    let cases: [(&str, Formula, Option<Formula>); 6] = [
        ("--q 0 --right pi", |n| (n + 1.0).powi(2), Some(|n| 2.0 * (n + 1.0).powi(2) / PI)),
        ("--q 0 --right pi --bc neumann --bc-right neumann", |n| n * n, Some(|n| (1.0 + n.min(1.0)) / PI)),
        ("--q '(x-7)^2' --left -inf", |n| 2.0 * n + 1.0, None),
        ("--q -2/x", |n| -(n + 1.0).powi(-2), None),
        ("--p '1=1-x^2' --left -1 --right 1", |n| n * (n + 1.0), None),
        ("--q '900*(exp(-2*x) - 2*exp(-x))' --left -inf", |n| -(29.5 - n).powi(2), None),
    ];
    for (problem, level, mass) in cases {
        for tolerance in [1e-12, 1e-5] {
            let rows =
                crate::process::json(&format!("eigenvalues {problem} --index 0..26 --tol {tolerance:e}"));
            assert_eq!(rows.len(), 27);
            for (row, n) in rows.iter().zip((0..).map(f64::from)) {
                let number = |field: &str| crate::process::reals(&row[field])[0];
                assert!((number("lambda") - level(n)).abs() <= number("error"), "{problem}: {row}");
                assert!(number("error") <= tolerance * level(n).abs().max(1.0), "{problem}: {row}");
                assert!(
                    mass.is_none_or(|mass| (number("mass") - mass(n)).abs() <= number("mass_error")),
                    "{row}"
                );
            }
        }
    }
}
