//! Im M on the real axis, to full relative accuracy.
//!
//! Behind a barrier Im M is lost in the rounding of Re M. But the flux F = Im(U* V) is the same at every x, and
//! beyond the last turning point it is as large as the solutions. With C the coefficients there of the solutions
//! that have A U + B V = I at the left end, Im M = C* F C, in which nothing cancels.

use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Amplitude, Cx, Field, MAX_LANES, Packed, Real};
use titchmarsh_transport::Balance;

use crate::flux::Flux;
use crate::{Matching, Start, Workspace};

/// In a band, the flux times its error is about the rounding. So a flux that is lost in an error below this power
/// of the rounding is that of a gap.
const GAP_POWER: f64 = 0.6;
/// C has no right digit if its relative error is above this.
const LOST: f64 = 0.05;

/// Whether a flux of this size, with this absolute error, is that of solutions that all decay.
fn is_in_gap(log_flux: f64, log_error: f64, bits: u32) -> bool {
    log_flux <= log_error + 2.0 && log_error < -GAP_POWER * f64::from(bits)
}

impl<T: Real> Matching<T> {
    /// Replaces M by i Im M, and its error by that of Im M.
    #[inline(never)]
    pub(crate) fn keep_imaginary_part<A>(&self, work: &mut Workspace<A>, start: Start, balance: &Balance)
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (bits, zero) = (self.right.mesh.sampler().bits(), A::Part::zero());
        let unit = A::Part::splat(T::one().scale_by_two(-(bits as i32)));
        let (relative, flux, flux_error) = A::Part::vectorized(
            #[inline(always)]
            || {
                let relative = self.error_of_coefficients(work, balance, unit);
                self.multiply_out(work, relative, unit);
                (relative, square_sum(&work.flux.at_start).root(), work.flux.start_error * unit)
            },
        );
        let mut verdicts = [(false, false); MAX_LANES];
        for (lane, verdict) in verdicts.iter_mut().enumerate().take(A::Part::WIDTH) {
            let (is_known, flux, error) =
                (relative.lane(lane).to_f64() < LOST, flux.lane(lane), flux_error.lane(lane));
            let is_zero = match start {
                Start::Floquet(_) | Start::Absorber(_) => is_in_gap(flux.log2_abs(), error.log2_abs(), bits),
                // No wave leaves at the threshold, so Im M vanishes there unless M is infinite.
                Start::Threshold => is_known && flux <= error.mul_count(4),
                _ => flux.is_zero() && error.to_f64() < LOST,
            };
            *verdict = (is_zero, is_known);
        }
        if verdicts[..A::Part::WIDTH].iter().all(|&verdict| verdict == (false, true)) {
            return;
        }
        // An exact zero meets any tolerance, and says nothing of its neighbours.
        let unless_zero = |usual: A::Part, value: T| {
            A::Part::from_lanes(|lane| if verdicts[lane].0 { value } else { usual.lane(lane) })
        };
        for entry in &mut work.matrix {
            *entry = A::from_complex(Cx::new(zero, unless_zero(entry.to_complex().im, T::zero())));
        }
        let doubt = A::Part::from_lanes(|lane| {
            if verdicts[lane].1 { T::zero() } else { T::one() + work.square.lane(lane).sqrt() }
        });
        (work.error, work.square) =
            (unless_zero(work.error + doubt, T::zero()), unless_zero(work.square, T::one()));
        (0..A::Part::WIDTH).filter(|&lane| verdicts[lane].0).for_each(|lane| work.jost[lane] = f64::NAN);
    }

    /// The relative error of C. An error of norm one in the last frame changes U by 1/√G and V by √G.
    #[inline(always)]
    fn error_of_coefficients<A>(&self, work: &Workspace<A>, balance: &Balance, unit: A::Part) -> A::Part
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (nu, mut condition, mut inverse_size) = (self.right.mesh.nu(), A::Part::zero(), A::Part::zero());
        for k in 0..nu {
            inverse_size += square_sum(work.inverse_column(k));
            for (rows, weight) in [(&self.rows.a, balance.of_v[k]), (&self.rows.b, balance.of_u[k])] {
                for i in 0..nu {
                    let mut sum = A::zero();
                    for j in 0..nu {
                        sum = sum.add_times(work.inverse_column(j)[i], A::Part::splat(rows[(j, k)]));
                    }
                    condition = condition.add_product(sum.square(), A::Part::from_f64(weight));
                }
            }
        }
        let of_rows =
            (inverse_size * square_sum(&work.plane.frame.basis)).root() * A::Part::splat(self.rows.error);
        let drift = work.flux.angle.larger(A::Part::from_f64(work.flux.steps));
        (drift + condition.root() * (work.plane.frame.angle() + A::Part::one())) * unit + of_rows
    }

    /// Writes i C* F C, its error and its size.
    #[inline(always)]
    fn multiply_out<A: Amplitude>(&self, work: &mut Workspace<A>, relative: A::Part, unit: A::Part) {
        let (nu, zero) = (self.right.mesh.nu(), A::Part::zero());
        for b in 0..nu {
            for a in 0..nu {
                let mut sum = A::zero();
                for c in a..nu {
                    sum = sum.add_product(work.flux.product[c * nu + a], work.inverse_column(b)[c]);
                }
                work.flux.coefficients[b * nu + a] = sum;
            }
        }
        let Flux { at_start, coefficients, product: current, start_error, .. } = &mut work.flux;
        let (mut size, mut current_size, mut square) = (zero, zero, zero);
        for b in 0..nu {
            let column = &coefficients[b * nu..][..nu];
            for a in 0..nu {
                current[a] = A::zero();
                for c in 0..nu {
                    current[a] = current[a].add_product(at_start[c * nu + a], column[c]);
                }
            }
            (size, current_size) =
                (size.larger(square_sum(column)), current_size.larger(square_sum(&current[..nu])));
            for a in 0..=b {
                let mut sum = A::zero();
                for c in 0..nu {
                    sum = sum.add_product(coefficients[a * nu + c].adjoint(), current[c]);
                }
                let part = sum.to_complex().re;
                let entry = A::from_complex(Cx::new(zero, part));
                (work.matrix[b * nu + a], work.matrix[a * nu + b], square) =
                    (entry, entry, square.larger(part * part));
            }
        }
        // The product with zero hands on a NaN, which `larger` may have dropped.
        let error =
            size.root() * (relative.mul_count(2) * current_size.root() + *start_error * unit * size.root());
        (work.error, work.square) = (error + work.error * zero, square);
    }
}
