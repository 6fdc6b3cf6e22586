//! A rotor that collides with a wall, with a coupling that the simulation computes itself.

use titchmarsh::{Coefficient, DMatrix, DualNum, Function, Problem, Result};

const CHANNELS: usize = 6;

/// Morse's potential. It is written once, and the solver takes its derivatives.
struct Morse {
    depth: f64,
    radius: f64,
}

impl Function for Morse {
    fn value<D: DualNum<Primitive = f64>>(&self, x: D) -> D {
        let fall = (-x + self.radius).exp();
        (fall.clone() - 2.0) * fall * self.depth
    }

    fn length_scale(&self) -> f64 {
        0.5
    }

    fn regular_from(&self) -> f64 {
        self.radius + 2.0
    }
}

fn main() -> Result<()> {
    let levels = DMatrix::from_fn(CHANNELS, CHANNELS, |i, j| if i == j { (i * (i + 1)) as f64 } else { 0.0 });
    // 1 + cos θ/2 between the Legendre functions.
    let anisotropy = DMatrix::from_fn(CHANNELS, CHANNELS, |i, j| match (i.abs_diff(j), i.max(j) as f64) {
        (0, _) => 1.0,
        (1, l) => 0.5 * l / (4.0 * l * l - 1.0).sqrt(),
        _ => 0.0,
    });
    let well = Coefficient::function(Morse { depth: 20.0, radius: 1.5 });
    let solver =
        Problem::new(2, Coefficient::sum([("1".into(), levels), (well, anisotropy)]))?.solver().build()?;
    for level in solver.eigenvalues(0..4)? {
        let level = level?;
        println!("{} ± {:.0e}", level.value, level.error);
    }
    Ok(())
}
