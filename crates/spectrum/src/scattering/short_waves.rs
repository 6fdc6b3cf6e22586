//! The outgoing wave of one channel nearer in, where it is short against the changes of the tail.
//!
//! With V the part of Q that tends to zero, u′/u = ik + Σ c_n/(2ik)^n, where c_1 = V and c_(n+1) = −c_n′ − Σ c_j c_(n−j).
//! The c_n do not depend on λ, so their integrals over each stretch of the grid are taken once, from Taylor series. They
//! give the phase between X and a point further in, and the flux gives the modulus there. So the way that the solutions
//! are carried is some tens of radians at any λ. All this is in doubles.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use titchmarsh_numbers::{Cx, Field};

use super::remainder::grid;

/// The c_n that are taken. The last two measure the error.
const STAGES: usize = 16;
/// The Taylor terms of V. Each stage has one fewer.
pub(super) const TERMS: usize = STAGES + 16;
/// The way inwards ends where this many radians are left, or where it has saved as few.
pub(super) const SHORT_PHASE: f64 = 12.0;

/// V and W on a stretch, as Taylor series in s from −1 to 1.
pub(super) struct Local {
    pub potential: Vec<f64>,
    /// Bounds on what those leave out of V, and on the distance of W from its limit.
    pub missed: [f64; 2],
}

/// What one stretch holds. Stage n is in units of the half-length to the power n + 1.
struct Moments {
    half: f64,
    at_start: [f64; STAGES],
    integrals: [f64; STAGES],
    errors: [f64; STAGES],
    /// The integral of what is missed of W.
    of_weight: f64,
}

impl Moments {
    fn new(Local { potential, missed }: Local, half: f64) -> Self {
        let (mut stages, zeros) = ([[0.0; TERMS]; STAGES], [0.0; STAGES]);
        stages[0].iter_mut().zip(potential).for_each(|(own, c)| *own = c * half * half);
        let mut moments = Self {
            half,
            at_start: zeros,
            integrals: zeros,
            errors: zeros,
            of_weight: 2.0 * half * missed[1],
        };
        for n in 0..STAGES {
            let (length, (earlier, rest)) = (TERMS - n, stages.split_at_mut(n));
            let own = &mut rest[0][..length];
            if let Some(before) = earlier.last() {
                own.iter_mut().enumerate().for_each(|(k, c)| *c = -before[k + 1].mul_count(k + 1));
            }
            for (j, k) in (0..n / 2).flat_map(|j| (0..length).map(move |k| (j, k))) {
                let factor = earlier[j][k] * if 2 * j + 2 == n { 1.0 } else { 2.0 };
                own[k..].iter_mut().zip(&earlier[n - 2 - j]).for_each(|(c, other)| *c -= factor * other);
            }
            let size = |terms: &[f64]| terms.iter().map(|c| c.abs()).sum::<f64>();
            moments.at_start[n] = own.iter().rev().fold(0.0, |sum, c| c - sum);
            moments.integrals[n] =
                own.iter().enumerate().step_by(2).map(|(k, c)| 2.0 * c.div_count(k + 1)).sum();
            let left_out =
                if n + 2 < STAGES { size(&own[length - 3..]) + f64::EPSILON * size(own) } else { size(own) };
            moments.errors[n] = 4.0 * left_out;
        }
        moments.errors[0] += 4.0 * missed[0] * half * half;
        moments
    }

    /// Σ c_n/(2ik)^n for one of the arrays.
    fn sum(&self, stages: &[f64; STAGES], k: f64) -> Cx<f64> {
        let ratio = -0.5 / (k * self.half);
        stages.iter().rev().fold(Cx::zero(), |sum: Cx<f64>, &c| Cx::new(-sum.im, sum.re + c).scale(ratio))
    }

    /// The value at the start is off by 1/(2k · half) times what the integral is.
    fn error(&self, k: f64, lambda: f64) -> f64 {
        let ratio = 0.5 / (k * self.half);
        (1.0 + ratio) * self.errors.iter().rev().fold(0.0, |sum, own| (sum + own) * ratio)
            + self.of_weight * lambda / k
    }
}

/// A wave at a point before X.
#[derive(Clone, Copy)]
pub(super) struct Nearer {
    /// The distance from the last breakpoint.
    pub t: f64,
    /// What u′/u has besides ik, and what the phase gains up to X besides k times the way.
    pub slope: Cx<f64>,
    pub phase: f64,
    /// Its relative error.
    pub error: f64,
}

/// Gives V and W between two distances from the last breakpoint.
type Source = dyn Fn(f64, f64) -> Option<Local> + Send + Sync;

pub(crate) struct ShortWaves {
    source: Box<Source>,
    known: Mutex<BTreeMap<i32, Option<Moments>>>,
}

impl ShortWaves {
    pub(super) fn new(source: Box<Source>) -> Self {
        Self { source, known: Mutex::default() }
    }

    /// The wave of each k at the innermost point of the grid before the one at `far` that leaves no more than an error, if
    /// that saves anything. `lambda` is the largest |λ|.
    pub(super) fn before(&self, far: i32, ks: &[f64], lambda: f64, allowed: f64) -> Option<Vec<Nearer>> {
        let (mut known, slowest) = (
            self.known.lock().unwrap_or_else(PoisonError::into_inner),
            ks.iter().copied().fold(f64::MAX, f64::min),
        );
        let (mut near, mut error) = (far, 0.0);
        while slowest * grid(near) > SHORT_PHASE {
            let (from, to) = (grid(near - 1), grid(near));
            let own = known
                .entry(near - 1)
                .or_insert_with(|| Some(Moments::new((self.source)(from, to)?, 0.5 * (to - from))));
            let Some(more) =
                own.as_ref().map(|own| error + own.error(slowest, lambda)).filter(|&more| more <= allowed)
            else {
                break;
            };
            (near, error) = (near - 1, more);
        }
        let (first, t) = (known.get(&near)?.as_ref().filter(|_| near < far)?, grid(near));
        let wave = |&k: &f64| {
            let phase = known
                .range(near..far)
                .filter_map(|own| own.1.as_ref())
                .map(|own| own.sum(&own.integrals, k).im)
                .sum();
            Nearer { t, slope: first.sum(&first.at_start, k).scale(first.half.recip()), phase, error }
        };
        Some(ks.iter().map(wave).collect())
    }
}

/// For V = 2/x² the wave is (1 + i/kx) exp(ikx).
#[test]
fn the_wave_of_a_centrifugal_barrier_is_hankel_s() {
    use titchmarsh_numbers::Jet;

    let local = |from: f64, to: f64| {
        let potential =
            Jet::line(from.midpoint(to), 0.5 * (to - from), TERMS).powi(-2).scale(2.0).into_stored();
        Some(Local { potential, missed: [0.0; 2] })
    };
    let (k, far) = (30.0, 24);
    let wave = ShortWaves::new(Box::new(local)).before(far, &[k], 0.0, 1e-14).unwrap()[0];
    let (factor, t) = (|x: f64| Cx::new(1.0, 1.0 / (k * x)), wave.t);
    assert!(t < 1.0 && (wave.phase - (factor(grid(far)) / factor(t)).arg()).abs() <= wave.error);
    assert!((wave.slope - Cx::new(0.0, -1.0 / (k * t * t)) / factor(t)).abs() <= k * wave.error);
}
