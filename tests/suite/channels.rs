//! The fast kernels of channels, against the scalar equations that a rotation couples.

use titchmarsh::{Coefficient, Complex64, DMatrix, Problem, Result, Solver, Table};

/// Channel k has the potential `tails[k % 2]` above the threshold 0.7 k, and all are turned by a random rotation.
struct Rotated {
    rotation: DMatrix<f64>,
    coupled: Solver,
    scalars: Vec<Solver>,
}

impl Rotated {
    fn new(order: usize, size: usize, tails: [&str; 2], build: &dyn Fn(Problem) -> Result<Solver>) -> Self {
        let mut random = fastrand::Rng::with_seed(size as u64);
        let rotation = DMatrix::from_fn(size, size, |_, _| random.f64() - 0.5).qr().q();
        let turned = |entry: &dyn Fn(usize) -> f64| {
            let diagonal = DMatrix::from_fn(size, size, |i, j| if i == j { entry(i) } else { 0.0 });
            let matrix = &rotation * diagonal * rotation.transpose();
            0.5 * (&matrix + matrix.transpose())
        };
        let q = Coefficient::sum([
            ("1", turned(&|k| 0.7 * k as f64)),
            (tails[0], turned(&|k| f64::from(k % 2 == 0))),
            (tails[1], turned(&|k| f64::from(k % 2 == 1))),
        ]);
        let built = |q: Coefficient| Problem::new(order, q).and_then(build).unwrap();
        let scalar = |k: usize| built(format!("0.7*{k} + {}", tails[k % 2]).as_str().into());
        Self { coupled: built(q), scalars: (0..size).map(scalar).collect(), rotation }
    }

    #[track_caller]
    fn check(&self, lambda: Complex64, found: &[Complex64], error: f64, of_derivative: bool) {
        let (size, rows) = (self.scalars.len(), self.coupled.size());
        let own: Vec<_> = self.scalars.iter().map(|scalar| scalar.matrix(lambda).unwrap()).collect();
        let part = |k: usize| if of_derivative { own[k].derivative.as_ref().unwrap() } else { &own[k].value };
        let entry =
            |i: usize, j: usize| part(i % size)[(i / size, j / size)] * f64::from(i % size == j % size);
        let turn = DMatrix::identity(rows / size, rows / size).kronecker(&self.rotation).map(Complex64::from);
        let expected = &turn * DMatrix::from_fn(rows, rows, entry) * turn.transpose();
        // The rounding of the rotated matrices changes the problem a little.
        let allowed = error + own.iter().map(|own| own.error).fold(0.0, f64::max) + 1e-14 * expected.norm();
        let miss = found.iter().zip(&expected).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
        assert!(miss <= allowed && found.iter().all(|z| z.is_finite()), "{miss:e} > {allowed:e} at {lambda}");
    }

    #[track_caller]
    fn check_at(&self, lambda: Complex64) {
        let found = self.coupled.matrix(lambda).unwrap();
        self.check(lambda, found.value.as_slice(), found.error, false);
        found.derivative.inspect(|slope| self.check(lambda, slope.as_slice(), found.error, true));
    }
}

fn roughly(problem: Problem) -> Result<Solver> {
    problem.solver().tolerance(1e-10).build()
}

#[test]
fn many_channels_have_the_values_of_their_scalar_equations() {
    let wells = Rotated::new(2, 13, ["-3*exp(-2*x)", "sqrt(x)*exp(-3*x)"], &roughly);
    for lambda in [Complex64::from(3.15), Complex64::new(3.0, 1.0), Complex64::from(-6.0)] {
        wells.check_at(lambda);
    }
    let finite = |problem: Problem| problem.right(1)?.solver().build();
    Rotated::new(4, 6, ["5*x", "sqrt(1-x)"], &finite).check_at(Complex64::new(30.0, 2.0));
}

#[test]
fn many_channels_cross_the_knots_of_a_table() {
    let x: Vec<f64> = (0..=9).map(|k| f64::from(k) / 9.0).collect();
    let table = Table::new(&x, &x.iter().map(|x| (7.0 * x).sin()).collect::<Vec<_>>()).unwrap();
    let build = |problem: Problem| roughly(problem.table("V", &table)?.right(1)?);
    Rotated::new(2, 12, ["V(x)", "x"], &build).check_at(2.0.into());
}

#[test]
fn the_start_has_the_derivative_and_takes_a_varying_weight_and_mass() {
    let build = |problem: Problem| {
        problem
            .weight("2+1/(1+x)^2")?
            .coefficient(1, "3+1/(2+x)")?
            .solver()
            .tolerance(1e-10)
            .derivative(true)
            .build()
    };
    let channels = Rotated::new(2, 3, ["-1/(1+x)", "2/(1+x)^2"], &build);
    channels.check_at(Complex64::from(5.0));
    channels.check_at(Complex64::new(0.3, 0.5));
}

#[test]
fn few_channels_share_the_lanes() {
    let mut random = fastrand::Rng::with_seed(7);
    let finite = |problem: Problem| problem.right(2)?.solver().build();
    for channels in [
        Rotated::new(2, 3, ["-3*exp(-x)", "sqrt(x)*exp(-2*x)"], &roughly),
        Rotated::new(2, 2, ["40*cos(5*x)", "if(x<1e-9, 1e9, 0)"], &finite),
        Rotated::new(4, 2, ["x", "x^0.5"], &finite),
    ] {
        let lambdas: Vec<_> =
            (0..6).map(|k| Complex64::new(5.0 + random.f64(), 0.1 * f64::from(k % 2))).collect();
        let size = channels.coupled.size().pow(2);
        let (mut values, mut errors) = (vec![Complex64::ZERO; 6 * size], vec![0.0; 6]);
        channels.coupled.matrices_into(&lambdas, &mut values, &mut errors).unwrap();
        (0..6).for_each(|k| channels.check(lambdas[k], &values[k * size..][..size], errors[k], false));
    }
}

/// The free Dirac equation of mass 1 has U = sin k(3 − x) with k² = λ² − 1, and V = U′/(λ + 1).
#[test]
fn a_general_system_shares_the_lanes() {
    let dirac = Problem::new(2, "0")
        .and_then(|own| own.system_a("[[1,0],[0,1]]")?.system_b("[[-1,0],[0,1]]")?.right(3));
    let lambdas = [4.0, 4.3, 4.1, 4.7].map(|re| Complex64::new(re, 0.2));
    let (mut values, mut errors) = ([Complex64::ZERO; 4], [0.0; 4]);
    dirac.and_then(roughly).and_then(|own| own.matrices_into(&lambdas, &mut values, &mut errors)).unwrap();
    for (k, lambda) in lambdas.into_iter().enumerate() {
        let wavenumber = (lambda * lambda - 1.0).sqrt();
        assert!(
            (values[k] + wavenumber / (lambda + 1.0) / (3.0 * wavenumber).tan()).norm() <= errors[k] + 1e-15
        );
    }
}
