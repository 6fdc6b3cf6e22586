//! Coupled channels and general systems, against scalar equations, closed forms and identities.

use std::f64::consts::PI;

use titchmarsh::{Coefficient, Complex64, DMatrix, DualNum, Function, Levels, Problem, Result, Solver};

use crate::process::assert_refused;

mod certificates;
mod ends;
mod resonances;

fn built(problem: Result<Problem>) -> Solver {
    problem.and_then(|problem| problem.solver().build()).unwrap()
}

fn system(a: &str, b: &str) -> Result<Problem> {
    Problem::new(2, "0")?.system_a(a)?.system_b(b)
}

#[track_caller]
fn assert_levels(problem: Result<Problem>, which: impl Into<Levels>, expected: &[f64]) {
    let found: Vec<_> = built(problem).eigenvalues(which).and_then(Iterator::collect::<Result<_>>).unwrap();
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (level, expected) in found.iter().zip(expected) {
        assert!(
            (level.value - expected).abs() <= level.error + 1e-15 * expected.abs(),
            "{level:?} for {expected}"
        );
    }
}

/// The rotation whose cosine and sine are 3/5 and 4/5 takes diag(a, b) to this.
fn rotated(a: &str, b: &str) -> String {
    format!("[[(9*({a})+16*({b}))/25, 12*(({a})-({b}))/25], [12*(({a})-({b}))/25, (16*({a})+9*({b}))/25]]")
}

#[test]
fn uncoupled_channels_give_the_scalar_results_and_a_rotation_rotates_them() {
    let mut random = fastrand::Rng::with_seed(14);
    let rotation = DMatrix::from_row_slice(2, 2, &[0.6, -0.8, 0.8, 0.6]).map(Complex64::from);
    let pairs = [
        (2, "-x", "-2*x"),
        (2, "-3*exp(-x)", "4-1/(1+x)"),
        (2, "x^2", "2*x^2+sqrt(x)"),
        (2, "if(x<1,-5,0)", "2/(1+x)^2"),
        (4, "-x", "x"),
        (6, "exp(-x)", "1"),
    ];
    for (order, a, b) in pairs {
        let nu = order / 2;
        let scalars = [a, b].map(|q| built(Problem::new(order, q)));
        let turn = DMatrix::<Complex64>::identity(nu, nu).kronecker(&rotation);
        let cases =
            [(format!("[[{a}, 0], [0, {b}]]"), DMatrix::identity(order, order)), (rotated(a, b), turn)];
        for (q, turn) in cases {
            let solver = built(Problem::new(order, &q));
            for height in [0.0, 1e-3, 1.0] {
                let lambda = Complex64::new(8.0 * random.f64() - 2.0, height);
                let own = scalars.each_ref().map(|scalar| scalar.matrix(lambda).unwrap());
                let entry = |i: usize, j: usize| own[i % 2].value[(i / 2, j / 2)] * f64::from(i % 2 == j % 2);
                let expected = &turn * DMatrix::from_fn(order, order, entry) * turn.transpose();
                let found = solver.matrix(lambda).unwrap_or_else(|error| panic!("{q} at {lambda}: {error}"));
                let allowed = found.error + own[0].error + own[1].error + 1e-15 * expected.norm();
                assert!(
                    (found.value - expected).iter().all(|miss| miss.norm() <= allowed),
                    "{q} at {lambda}"
                );
            }
        }
    }
}

#[test]
fn order_4_agrees_with_itself_as_a_system() {
    let a = "[[2+exp(-x),0,0,0],[0,0,0,0],[0,0,0,0],[0,0,0,0]]";
    let own = built(system(a, "[[x,0,0,0],[0,-1,1,0],[0,1,0,0],[0,0,0,1/3]]"));
    let scalar = built(
        Problem::new(4, "-x").and_then(|q| q.coefficient(1, "1")?.coefficient(2, "3")?.weight("2+exp(-x)")),
    );
    for lambda in [Complex64::i(), Complex64::from(2.0), Complex64::new(-3.0, -0.1)] {
        let (found, expected) = (own.matrix(lambda).unwrap(), scalar.matrix(lambda).unwrap());
        assert!(
            (found.value - expected.value).iter().all(|miss| miss.norm() <= found.error + expected.error)
        );
    }
}

#[test]
fn order_6_agrees_with_itself_as_a_system() {
    let a = "[[1,0,0,0,0,0],[0,0,0,0,0,0],[0,0,0,0,0,0],[0,0,0,0,0,0],[0,0,0,0,0,0],[0,0,0,0,0,0]]";
    let own = built(system(
        a,
        "[[-x,0,0,0,0,0],[0,0,0,1,0,0],[0,0,0,0,1,0],[0,1,0,0,0,0],[0,0,1,0,0,0],[0,0,0,0,0,1]]",
    ));
    let scalar = built(Problem::new(6, "x"));
    let (found, expected) = (own.matrix(Complex64::i()).unwrap(), scalar.matrix(Complex64::i()).unwrap());
    assert!((found.value - expected.value).iter().all(|miss| miss.norm() <= found.error + expected.error));
    let [found, expected] =
        [own, scalar].map(|solver| solver.eigenvalues(1..2).unwrap().next().unwrap().unwrap());
    assert!((found.value - expected.value).abs() <= found.error + expected.error);
}

#[test]
fn two_spellings_of_an_entry_are_accepted() {
    let at = |q: &str| built(Problem::new(2, q)).matrix(Complex64::i()).unwrap().value;
    let same = at("[[0, sqrt(x)*exp(-2*x)], [sqrt(x)*exp(-2*x), 0]]");
    for lower in ["exp(-2*x)*sqrt(x)", "x^0.5*exp(-x)^2", "sqrt(x)/exp(2*x)"] {
        assert_eq!(at(&format!("[[0, sqrt(x)*exp(-2*x)], [{lower}, 0]]")), same);
    }
}

#[test]
fn levels_of_channels_come_with_their_multiplicity() {
    let (ninth, well) = (-1.0 / 9.0, rotated("-2/x", "2/x^2-2/x"));
    assert_levels(Problem::new(2, &well), 0..5, &[-1.0, -0.25, -0.25, ninth, ninth]);
    assert!(built(Problem::new(2, &well)).eigenvalues(..).is_err());
    let line = Problem::new(2, "[[x^2, x], [x, x^2]]").and_then(|q| q.left("-inf"));
    assert_levels(line, 0..4, &[0.75, 0.75, 2.75, 2.75]);
    // The solutions are started where the couplings underflow.
    let wells = Problem::new(2, rotated("-12*sech(x)^2", "-3*sech(x/2)^2"));
    assert_levels(wells.clone(), .., &[-4.0, -1.0]);
    for k in 0..20 {
        assert_levels(wells.clone(), Levels::Between(-6e-4 - 1e-5 * f64::from(k), -6e-4), &[]);
    }
    let finite = |q: &str| Problem::new(2, q)?.right("pi");
    assert_levels(
        finite("0").and_then(|q| q.coefficient(1, "[[2, 1], [1, 2]]")),
        0..4,
        &[1.0, 3.0, 4.0, 9.0],
    );
    let ring = finite("[[0, 1], [1, 0]]").and_then(|q| q.boundary("periodic".parse()?));
    assert_levels(ring, 0..5, &[-1.0, 1.0, 3.0, 3.0, 5.0]);
}

#[test]
fn many_equal_channels_are_counted() {
    let size = 12;
    let chain = DMatrix::from_fn(size, size, |i, j| 0.25 * f64::from(i.abs_diff(j) == 1));
    let q = Coefficient::sum([("x^2", DMatrix::identity(size, size)), ("1", chain)]);
    let level = |k: usize| (3 + 4 * (k / size)) as f64 - 0.5 * (PI * (k % size + 1) as f64 / 13.0).cos();
    assert_levels(Problem::new(2, q), 10..14, &[10, 11, 12, 13].map(level));
}

#[test]
fn dirac_and_buckling_have_their_levels() {
    let sommerfeld = |n: f64| (1.0 + 0.25 / (n + 0.75_f64.sqrt()).powi(2)).powf(-0.5);
    let coulomb =
        |kappa: i32| system("[[1,0],[0,1]]", &format!("[[-1+0.5/x, {0}/x], [{0}/x, 1+0.5/x]]", -kappa));
    assert_levels(coulomb(-1), Levels::Between(-0.9, 0.99), &[0.0, 1.0, 2.0].map(sommerfeld));
    assert_levels(coulomb(1), Levels::Between(-0.9, 0.99), &[1.0, 2.0].map(sommerfeld));
    let kink = system("[[1,0],[0,1]]", "[[0, 2*tanh(x)], [2*tanh(x), 0]]").and_then(|own| own.left("-inf"));
    assert_levels(kink, Levels::Between(-1.9, 1.9), &[-3_f64.sqrt(), 0.0, 3_f64.sqrt()]);
    let column =
        system("[[0,0,0,0],[0,1,0,0],[0,0,0,0],[0,0,0,0]]", "[[0,0,0,0],[0,0,1,0],[0,1,0,0],[0,0,0,1]]");
    assert_levels(column.and_then(|own| own.right(1)), Levels::Between(-50.0, 50.0), &[4.0 * PI * PI]);
}

#[test]
fn densities_measures_solutions_and_digits_have_their_closed_forms() {
    let free = built(Problem::new(2, rotated("0", "4")));
    let density = free.density(1.0).unwrap();
    assert!((density.value[(0, 1)] - 0.48 / PI).abs() <= density.error);
    let measure = free.measure(-1.0, 5.0).unwrap();
    assert!((measure.value.trace() - (5_f64.powf(1.5) + 1.0) / (1.5 * PI)).abs() <= 2.0 * measure.error);
    let y = &free.solutions((-1.0).into(), &[3.0]).unwrap()[0];
    assert!((y.value[(0, 1)].re - 0.48 * ((-3_f64).exp() - (-3.0 * 5_f64.sqrt()).exp())).abs() <= y.error);

    let airy = Problem::new(2, "[[x, 1], [1, x]]").unwrap().solver().digits(30).build().unwrap();
    let ground = airy.eigenvalues_digits(0..1).unwrap().next().unwrap().unwrap();
    assert!(ground.value.starts_with("1.3381074104597670384891972524"), "{}", ground.value);
}

#[test]
fn a_sweep_agrees_with_single_values() {
    let solver = built(Problem::new(2, "[[-3*exp(-x), x*exp(-x)], [x*exp(-x), 4-9*exp(-x)]]"));
    let lambdas: Vec<_> = (0..400).map(|k| Complex64::from(0.503 + 0.0125 * f64::from(k))).collect();
    let (mut values, mut errors) = (vec![Complex64::ZERO; 1600], vec![0.0; 400]);
    solver.matrices_into(&lambdas, &mut values, &mut errors).unwrap();
    for k in (0..400).step_by(37) {
        let single = solver.matrix(lambdas[k]).unwrap();
        assert!(
            errors[k] < 1e-9 && (single.value[(0, 1)] - values[4 * k + 1]).norm() <= single.error + errors[k]
        );
    }
}

#[test]
fn a_function_may_stand_in_a_matrix() {
    struct Fading;
    impl Function for Fading {
        fn value<D: DualNum<Primitive = f64>>(&self, x: D) -> D {
            (-x).exp()
        }
        fn length_scale(&self) -> f64 {
            1.0
        }
        fn regular_from(&self) -> f64 {
            0.0
        }
    }
    let own = Coefficient::function(Fading);
    let q = Coefficient::matrix([["0".into(), own.clone()], [own, "1".into()]]);
    let at = |q: Coefficient| built(Problem::new(2, q)).matrix(2.0.into()).unwrap().value;
    assert!((at(q) - at("[[0, exp(-x)], [exp(-x), 1]]".into())).norm() < 1e-12);
}

#[test]
fn what_is_wrong_or_not_built_for_systems_is_refused_with_the_reason() {
    let cases = [
        ("matrix --lambda i --q '[[x, 1], [2, x]]'", "entry (1, 2) is 1 while entry (2, 1) is 2"),
        ("matrix --lambda i --q '[[x, x], [abs(x-1), x]]'", "symmetric, and at x ="),
        ("matrix --lambda i --q '[[x, 1], [1]]'", "row 2 has a length of 1"),
        ("matrix --lambda i --q '[[0,0],[0,0]]' --weight '[[1,0,0],[0,1,0],[0,0,1]]'", "sizes disagree"),
        ("matrix --lambda i --system-a '[[1,2],[2,1]]'", "semidefinite: entry (2, 2)"),
        ("matrix --lambda i --system-a '[[1,x],[x,1]]' --right 2", "is not at x = 1.0"),
        ("matrix --lambda i --system-a '[[1,0],[0,1]]' --q x", "the whole equation"),
        ("matrix --lambda i --system-a '[[1,0,0],[0,1,0],[0,0,1]]'", "even number"),
        ("matrix --lambda i --p '1=[[1,2],[2,1]]' --right 1", "positive definite"),
        ("matrix --lambda i --q '[[-x^4,0],[0,0]]'", "limit-point"),
        ("matrix --lambda i --system-a '[[1,0],[0,1]]' --system-b '[[delta(x-1),0],[0,0]]'", "delta"),
        ("matrix --lambda i --q '[[0,delta(x-1)],[delta(x-2),0]]'", "the delta at x = 1"),
        ("matrix --lambda i --weight '[[1,delta(x-1)],[delta(x-1),1]]'", "is not at x = 1"),
        ("matrix --lambda i --q '[[0,1],[1+1e-9*exp(-1e12*(x-3.3)^2),0]]'", "symmetric, and at x = 3."),
        ("matrix --lambda i --q '[[0,1],[if(abs(x+50)<1e-9,2,1),0]]' --left -inf --base 0", "at x = -50"),
        ("matrix --lambda i --q '[[0,sin(2*x)],[2*sin(x)*cos(x),0]]'", "in the same way"),
        ("matrix --lambda i --weight '[[1,2*exp(-1e10*(x-3)^2)],[2*exp(-1e10*(x-3)^2),1]]'", "semidefinite"),
        ("eigenvalues --index 0 --q '[[x,1],[1,x]]' --certify", "scalar equation"),
        ("matrix --lambda i --q '[[x,1],[1,x]]' --method paper", "scalar equation"),
        ("eigenvalues --index 0 --weight '[[1,1],[1,1]]' --right 1", "definite somewhere"),
        ("inequality --q '[[0,0],[0,0]]'", "scalar equation"),
        ("eigenvalues --index 0 --q '[[-1/x^2,0],[0,0]]'", "singular"),
        ("eigenvalues --index 0 --system-a '[[1,0],[0,1]]' --right 1", "window"),
    ];
    for (line, words) in cases {
        assert_refused(line, words);
    }
}
