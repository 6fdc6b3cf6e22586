//! `--table`: splines that are known in closed form, against levels in closed form and against their own formulas.

use serde_json::Value;
use titchmarsh::{Complex64, Interpolation, Problem, Table};

use crate::process::{Folder, assert_covers, reals};

/// A cubic spline with knots at 1.3 and 2, which the not-a-knot spline through its values at uneven points is too.
const SPLINE: &str = "(x^2 - 3*x + 2*max(x-1.3,0)^3 - 5*max(x-2,0)^3)";

fn rows(xs: impl Iterator<Item = f64>, f: impl Fn(f64) -> f64) -> String {
    xs.map(|x| format!("{x:.3} {:.9}\n", f(x))).collect()
}

fn folder() -> Folder {
    let folder = Folder::new();
    let spline =
        |x: f64| x * x - 3.0 * x + 2.0 * (x - 1.3).max(0.0).powi(3) - 5.0 * (x - 2.0).max(0.0).powi(3);
    folder.write("s.dat", rows([0.0, 0.2, 0.7, 1.0, 1.3, 1.35, 2.0, 2.4, 2.9, 3.0].into_iter(), spline));
    folder.write("fine.dat", rows((0..=600).map(|k| f64::from(k) / 200.0), spline));
    folder.write("well.dat", rows((-80..=80).map(|k| f64::from(k) / 8.0), |x| x * x));
    folder
}

fn lines(folder: &Folder, line: &str) -> Vec<Value> {
    folder.run(&format!("{line} --format json")).exits(0).objects()
}

/// Asserts that a command gives the same with V from a file as with its formula, within both errors.
#[track_caller]
fn assert_as_formula(folder: &Folder, file: &str, line: &str, field: &str) {
    let got = lines(folder, &format!("{line} --table V={file}"));
    let expected = lines(folder, &format!("{line} --set 'V={SPLINE}'"));
    assert!(got.len() == expected.len() && !got.is_empty(), "{line}");
    for (got, expected) in got.iter().zip(&expected) {
        let error = reals(&got["error"])[0] + reals(&expected["error"])[0];
        let mut pairs = reals(&got[field]).into_iter().zip(reals(&expected[field]));
        assert!(
            pairs.all(|(a, b)| (a - b).abs() <= error) && got.get("table_error").is_some(),
            "{line}\n{got}\n{expected}"
        );
    }
}

#[test]
fn a_parabola_has_the_levels_of_the_oscillator() {
    let folder = folder();
    for flags in ["", "--interpolation quintic", "--base 0.3", "--left -9 --right 9.1"] {
        let levels = lines(&folder, &format!("eigenvalues --table V=well.dat --q V(x) --index 0..4 {flags}"));
        for (k, level) in levels.iter().enumerate() {
            assert_covers(level, "lambda", &[2.0 * k as f64 + 1.0]);
            assert!(reals(&level["table_error"])[0] < 1e-12, "{level}");
        }
    }
    assert_covers(
        &lines(&folder, "eigenvalues --table V=well.dat --q 4*V(1-2*x) --index 1")[0],
        "lambda",
        &[12.0],
    );
}

#[test]
fn every_command_and_coefficient_takes_a_table() {
    let (folder, open) = (folder(), "--q 'if(x < 3, V(x) + 4, 0)'");
    for (file, line, field) in [
        ("fine.dat", "eigenvalues --q 30*V(x) --right 3 --index 0..2", "lambda"),
        ("s.dat", "eigenvalues --q 'V(abs(x))' --left -3 --right 2.5 --index 1", "lambda"),
        ("s.dat", "eigenvalues --q 'V(x)/x^2 + 2/x^2' --right 3 --index 0", "lambda"),
        ("s.dat", "eigenvalues --q 'max(V(x), -1)' --right 3 --bc periodic --index 1", "lambda"),
        ("fine.dat", "matrix --p '1=3+V(x)' --weight 'exp(V(3-x))' --right 3 --lambda 5+i", "m"),
        (
            "fine.dat",
            "matrix --order 4 --q 'V(x)-V(1.5)' --p 1=V(x) --right 3 --lambda 9i --derivative",
            "dm",
        ),
        ("s.dat", "matrix --order 10 --q V(x) --right 3 --lambda i --tol 1e-8", "m"),
        ("fine.dat", "matrix --q '[[V(x), V(x/2)], [V(x/2), x]]' --right 3 --lambda i --tol 1e-10", "m"),
        ("s.dat", &format!("density {open} --from 1 --to 400 --points 3"), "density"),
        ("s.dat", &format!("measure {open} --from 1 --to 3 --tol 1e-8"), "measure"),
        ("s.dat", &format!("resonances {open} --from 1-2i --to 6"), "lambda"),
        ("s.dat", &format!("scattering {open} --lambda 7"), "s"),
        ("s.dat", "green --q V(x) --right 3 --lambda i --source 1.32 --at 0.5:2.5:3", "g"),
        ("s.dat", "elements --q 9*V(x) --right 3 --operator V(x) --index 0..1", "element"),
        ("fine.dat", "solution --q V(x) --right 3 --index 1 --at 0.1:2.9:7", "y"),
        ("s.dat", "solution --q V(x) --right 3 --lambda i --at 0:3:31", "y"),
    ] {
        assert_as_formula(&folder, file, line, field);
    }
}

#[test]
fn digits_and_certificates_are_those_of_the_spline() {
    let folder = folder();
    for (line, field) in [
        ("eigenvalues --q V(x) --right 3 --index 1 --digits 30", "lambda"),
        ("solution --q V(x) --right 3 --lambda 1 --at 1.7 --digits 30", "y"),
        ("eigenvalues --q 'V(x) + 2/x^2' --right 3 --index 0 --digits 28 --certify", "lambda"),
        ("matrix --q 'if(x < 1, V(3 - 2*x), 0)' --lambda i --digits 28 --certify", "m"),
    ] {
        let digits = |more: &str| {
            let mut value = &lines(&folder, &format!("{line} {more}"))[0][field];
            while value.is_array() {
                value = &value[0];
            }
            value.as_str().unwrap()[..27].to_string()
        };
        assert_eq!(digits("--table V=s.dat"), digits(&format!("--set 'V={SPLINE}'")), "{line}");
    }
}

#[test]
fn kinks_at_the_edges_of_cells_reflect() {
    // No cell of the mesh has such a knot inside it, and each piece alone reflects nothing.
    let table = Table::new(&[0.0, 16.0, 32.0, 48.0, 64.0], &[0.0, 0.0, 0.0, 16.0, 0.0]).unwrap();
    let at = |problem: Problem| problem.solver().build().unwrap().matrix(Complex64::new(900.0, 0.0)).unwrap();
    let tabulated = Problem::new(2, "if(x < 64, V(x), 64 - x)").unwrap().table("V", &table).unwrap();
    let got = at(tabulated.interpolation(Interpolation::Linear).unwrap());
    let expected = at(Problem::new(2, "if(x < 32, 0, 16 - abs(x - 48))").unwrap());
    assert!((got.value - expected.value).norm() <= got.error + expected.error);
}

#[test]
fn pieces_may_jump_and_many_knots_add_no_rounding() {
    let lowest = |table: Table| {
        let problem = Problem::new(2, "V(x)").unwrap().table("V", &table).unwrap();
        problem.solver().build().unwrap().eigenvalues(0..1).unwrap().next().unwrap().unwrap()
    };
    // A well of width π/4 beside a barrier of 18: k cot(kπ/4) = −κ has the root k = 3 where κ = 3.
    let step = lowest(Table::of_pieces(&[0.0, std::f64::consts::FRAC_PI_4, 20.0], &[0.0, 18.0]).unwrap());
    assert!((step.value - 9.0).abs() <= step.error + 1e-14, "{}", step.value);
    let x: Vec<f64> = (0..=8192).map(|k| f64::from(k) / 8192.0).collect();
    let flat = lowest(Table::new(&x, &vec![0.1; x.len()]).unwrap());
    assert!((flat.value - 0.1 - std::f64::consts::PI.powi(2)).abs() <= flat.error && flat.error < 2e-13);
}

#[test]
fn the_table_error_is_the_distance_from_the_function() {
    let folder = Folder::new();
    folder.write("v.dat", rows((-150..=150).map(|k| f64::from(k) / 10.0), |x| -12.0 / x.cosh().powi(2)));
    for (level, exact) in
        lines(&folder, "eigenvalues --table V=v.dat --q V --index 0..1").iter().zip([-9.0, -4.0])
    {
        let ratio = (reals(&level["lambda"])[0] - exact).abs() / reals(&level["table_error"])[0];
        assert!((0.8..1.2).contains(&ratio), "{level}");
    }
    let piped = folder
        .shell("printf 'i\\n2i\\n' | titchmarsh matrix --table V=v.dat --q V --lambda-file - --format csv")
        .exits(0);
    assert!(
        piped.stdout.lines().count() == 3
            && piped.stdout.contains("table_error")
            && !piped.stdout.contains(",,")
    );
    let scan = lines(&folder, "eigenvalues --table V=v.dat --q c*V --set c=0.5:1:2 --index 0");
    assert!(scan.len() == 2 && scan.iter().all(|level| reals(&level["table_error"])[0] < 1e-4));
}

#[test]
fn the_ends_and_the_swings_of_a_table_get_notes() {
    let folder = folder();
    folder.write("wall.dat", "0.5 1e6\n0.6 1e3\n1 -1\n2 -2\n3 -1\n4 0\n5 0\n");
    folder.write("a.toml", "q = 'V(x)'\ninterpolation = 'linear'\n[tables]\nV = 'wall.dat'");
    for (flags, told, untold) in [
        ("--table V=well.dat --q V(x) --index 0", "from -10 to 10", "feel"),
        (
            "--table V=well.dat --q V(x)/16 --index 30",
            "the levels feel the right end of the table, x = 10",
            "swings",
        ),
        ("--table V=well.dat --q V(x) --left 0 --right 2 --index 0", "", "note"),
        ("--table V=wall.dat --q 'if(x < 5, V(x), x)' --index 0", "swings far outside its data", "right end"),
        ("--table V=well.dat --q 'min(V, 50)' --index 0", "from -10 to 10", "feel"),
        ("--problem a.toml --index 0", "from 0.5 to 5", "swings"),
    ] {
        let notes = folder.run(&format!("eigenvalues {flags} --tol 1e-8")).exits(0).stderr;
        assert!(notes.contains(told) && !notes.contains(untold), "{flags}\n{notes}");
    }
}

#[test]
fn a_table_is_never_extrapolated() {
    let folder = folder();
    folder.write("few.dat", "0 -1\n1 0\n2 0\n");
    for (flags, words) in [
        ("--q V(x) --right 3.1", "runs from 0 to 3, is needed as far as x = 3.1"),
        ("--q V(x) --left -inf", "as far as x = -"),
        ("--q 'if(x < 4, V(x), 0)'", "as far as x = 4"),
        ("--q V(x)-V(7)", "never extrapolated"),
        ("--q V(x^2) --right 1", "must be linear"),
        ("--q 'if(W < 0, V, 0)' --table W=few.dat --interpolation linear", "cannot be told"),
        ("--weight V(x)", "must be positive"),
        ("--q x", "no formula uses it"),
        ("--q V(x) --set V=1", "name of a parameter"),
        ("--q V+W --table W=few.dat", "has 3 points, and a cubic spline needs 4"),
        ("--q V+W --table W=none.dat", "cannot read none.dat"),
        ("--q 'if(x < 3, V(x), -x)' --method paper", "takes no table"),
    ] {
        let message = folder.run(&format!("matrix --lambda i --table V=s.dat {flags}")).exits(2).stderr;
        assert!(message.contains(words), "{flags}\n{message}");
    }
}
