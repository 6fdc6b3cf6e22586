//! The density, the measure and the solutions, against closed forms and against each other.

use std::f64::consts::PI;

use titchmarsh::{Complex64, DMatrix, Levels, Outcome};

use crate::eigenvalues::{levels, quadrature, solver};
use crate::process::{assert_covers, assert_refused, json, run};

/// 1/(π² (Ai² + Bi²)) at 12, from mpmath.
#[test]
fn the_density_behind_a_barrier_keeps_its_digits() {
    let line = &json("density --q -x --lambda -12")[0];
    assert_covers(line, "density", &[9.314936993313425e-25]);
    assert!(line["error"].as_f64().unwrap() < 1e-36);
    let line = &json("density --q -x --lambda -12 --digits 25")[0];
    assert!(line["density"][0][0].as_str().unwrap().starts_with("9.31493699331342492666629"));
}

/// Behind a square barrier the density is k/(π (k² y² + y′²)) for the solution with y = 0 and y′ = 1.
#[test]
fn the_density_of_a_square_barrier_singly_and_in_a_sweep() {
    let (barrier, lambdas) =
        (solver("2; if(x < 3, 100, 0)"), (-50..2000).map(|k| 0.1 * f64::from(k) + 0.03).collect::<Vec<_>>());
    let (mut values, mut outcomes) = (vec![0.0; lambdas.len()], vec![Outcome::default(); lambdas.len()]);
    barrier.densities_into(&lambdas, &mut values, &mut outcomes).unwrap();
    for ((&lambda, value), outcome) in lambdas.iter().zip(values).zip(outcomes) {
        let root = Complex64::from(100.0 - lambda).sqrt();
        let (y, slope) = ((3.0 * root).sinh() / root, (3.0 * root).cosh());
        let expected = lambda.max(0.0).sqrt() / (PI * (lambda * y.norm_sqr() + slope.norm_sqr()));
        let single = barrier.density(lambda).unwrap();
        for (value, error) in [(value, outcome.error), (single.value[0], single.error)] {
            assert!(
                (value - expected).abs() <= error + 5e-14 * expected && error <= 1e-12 * value,
                "{lambda}: {value} {error}"
            );
        }
    }
}

#[test]
fn the_density_is_the_imaginary_part_of_m() {
    let mut random = fastrand::Rng::with_seed(3);
    for problem in [
        "4; -x; bc=neumann",
        "6; 5*exp(-x)",
        "4; -x; 1=1+x/(1+x); bc=2,1,1,0;1,-1,0,1",
        "2; cos(x); w=2+sin(x)",
        "4; 0; 1=-2",
    ] {
        let solver = solver(problem);
        for lambda in (0..12).map(|_| 12.0 * random.f64() - 2.0) {
            let (density, m) = (solver.density(lambda).unwrap(), solver.matrix(lambda.into()).unwrap());
            assert!(
                (m.value.map(|m| m.im / PI) - density.value).amax() <= density.error + m.error,
                "{problem}: {lambda}"
            );
        }
    }
}

#[test]
fn the_measure_is_the_integral_of_the_density_and_the_masses() {
    for (problem, masses) in [("2; -20*exp(-x)", 3), ("4; -200*exp(-x^2); bc=neumann", 3)] {
        let (solver, found) = (solver(problem), levels(problem, Levels::Between(-300.0, 16.0)));
        assert_eq!(found.len(), masses, "{problem}");
        // With λ = t⁴ the density is smooth at the start of the continuum.
        let (points, weights) = quadrature(0.0, 2.0, 150);
        let density =
            |(t, weight): (&f64, f64)| solver.density(t.powi(4)).unwrap().value * (4.0 * t.powi(3) * weight);
        let integral: DMatrix<f64> = points.iter().zip(weights).map(density).sum();
        let sum = found.into_iter().fold(integral, |sum, level| sum + level.mass.unwrap().value);
        let measure = solver.measure(-300.0, 16.0).unwrap();
        assert!((&measure.value - sum).amax() < 1e-10 * measure.value.amax(), "{problem}");
    }
}

#[test]
fn the_measure_includes_the_masses_at_its_ends() {
    let mass = 4.0 / PI.sqrt();
    assert_covers(&json("measure --q x^2 --from 3 --to 7")[0], "measure", &[2.5 * mass]);
    assert_covers(&json("measure --q x^2 --from 3 --to 3")[0], "measure", &[mass]);
    assert_covers(&json("measure --q x^2 --from 3.1 --to 6.9")[0], "measure", &[0.0]);
    // More masses than are added one by one.
    let sum: f64 = (1..=100)
        .scan(mass, |mass, k| Some(std::mem::replace(mass, *mass * f64::from(2 * k + 1) / f64::from(2 * k))))
        .sum();
    assert_covers(&json("measure --q x^2 --from 3 --to 399")[0], "measure", &[sum]);
    let line = &json("measure --q 0 --from -1 --to 4 --digits 25")[0];
    assert!(line["measure"][0][0].as_str().unwrap().starts_with("1.69765272631355024820142"), "{line}");
}

/// Behind a thick barrier a resonance has the mass of the level that it would be if the barrier never ended.
#[test]
fn the_measure_holds_a_narrow_resonance() {
    for (closed, open) in [
        ("2; if(x < 1, 0, 100)", "2; if(x < 1, 0, if(x < 3, 100, 0))"),
        // A barrier in front of the well makes the mass faint too.
        ("2; if(x < 3, 100, if(x < 4, 0, 100))", "2; if(x < 3, 100, if(x < 4, 0, if(x < 7, 100, 0)))"),
    ] {
        let level = levels(closed, 0..1).remove(0);
        let measure = solver(open).measure(level.value - 1.0, level.value + 1.0).unwrap();
        assert!((measure.value[0] / level.mass.unwrap().value[0] - 1.0).abs() < 1e-11, "{open}");
    }
}

/// The density of −x is 1/(π² (Ai² + Bi²)) at −λ. Its integrals are from mpmath.
#[test]
fn the_measure_behind_a_barrier_keeps_its_digits() {
    for (from, to, expected) in [(-30.0, -20.0, 2.559583344993916e-53), (-100.0, -10.0, 7.71778142106014e-20)]
    {
        let measure = solver("2; -x").measure(from, to).unwrap();
        let distance = (measure.value[0] - expected).abs();
        assert!(distance <= measure.error && measure.error <= 1e-12 * expected, "{measure:?}");
    }
}

/// Ai(x − λ)/Ai(−λ) and its derivative, from mpmath.
#[test]
fn a_solution_keeps_its_digits_as_it_decays() {
    let lines = json("solution --q x --lambda 2+i --at 30 --at 1e6");
    assert_covers(
        &lines[0],
        "y",
        &[1.6838170404071616e-44, -4.271714492464796e-46, -8.922272508698135e-44, 3.8500295072855386e-45],
    );
    assert!(lines[0]["error"].as_f64().unwrap() < 1e-55);
    assert_covers(&lines[1], "y", &[0.0; 4]);
}

/// Im M = Im λ ∫ w Y* Y, and at the left end the solutions are (I; M).
#[test]
fn the_solutions_give_m() {
    for problem in ["2; x^2; w=2", "4; x^4; 1=x; w=2", "6; x^6; w=2"] {
        let (solver, lambda, (points, weights)) =
            (solver(problem), Complex64::new(3.0, -2.0), quadrature(0.0, 9.0, 150));
        let (m, nu) = (solver.matrix(lambda).unwrap().value, solver.size());
        let gram = |(y, weight): (titchmarsh::Estimate<Complex64, f64>, f64)| {
            (y.value.row(0).adjoint() * y.value.row(0)).map(|z| 2.0 * z.re * weight)
        };
        let integral: DMatrix<f64> =
            solver.solutions(lambda, &points).unwrap().into_iter().zip(weights).map(gram).sum();
        assert!((integral * lambda.im - m.map(|m| m.im)).amax() < 1e-9, "{problem}");
        assert!(
            (solver.solutions(lambda, &[0.0]).unwrap()[0].value.rows(nu, nu) - m).norm() < 1e-11,
            "{problem}"
        );
    }
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    assert_refused("density --q 0 --lambda 1+i", "real λ");
    assert_refused("density --q 0 --lambda 1 --certify", "--certify");
    assert_refused("measure --q 0 --from 2 --to 1", "backwards");
    assert_refused("measure --q 0 --from i --to 1", "real");
    assert_refused("solution --q x --lambda i --at -1", "must lie in the interval");
    assert_refused("solution --q x --lambda i --index 0 --at 1", "cannot be used");
    assert!(run("solution --q x^2 --lambda 3 --at 1").exits(1).stderr.contains("eigenvalue"));
    assert!(run("density --q 0 --bc neumann --lambda 0").exits(1).stderr.contains("edge"));
    let pinned = titchmarsh::Problem::new(2, "x").unwrap().solver().match_point(5.0).build().unwrap();
    assert!(pinned.density(1.0).is_err() && pinned.eigenvalues(0..1).is_err());
}
