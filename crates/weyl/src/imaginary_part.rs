//! Im M on the real axis, to full relative accuracy.
//!
//! Behind a barrier Im M is lost in the rounding of Re M. But the flux F = Im(U* V) is the same at every x, and
//! beyond the last turning point it is as large as the solutions. With C the coefficients there of the solutions
//! that have A U + B V = I at the left end, Im M = C* F C, in which nothing cancels.

use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Amplitude, Cx, Field, MAX_LANES, Packed, Real};

use crate::flux::{Flux, LOST};
use crate::{Matching, Workspace};

impl<T: Real> Matching<T> {
    /// Replaces M by i Im M, and its error by that of Im M.
    #[inline(never)]
    pub(crate) fn keep_imaginary_part<A>(&self, work: &mut Workspace<A>)
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (bits, zero) = (self.bits(), A::Part::zero());
        let unit = A::Part::splat(T::one().scale_by_two(-(bits as i32)));
        let relative = A::Part::vectorized(
            #[inline(always)]
            || {
                let relative = self.error_of_coefficients(work, unit);
                self.multiply_out(work, relative, unit);
                relative
            },
        );
        let mut verdicts = [(false, false); MAX_LANES];
        for (lane, verdict) in verdicts.iter_mut().enumerate().take(A::Part::WIDTH) {
            // No wave leaves at a threshold, so Im M vanishes there unless M is infinite.
            let is_known = relative.lane(lane).to_f64() < LOST;
            *verdict =
                (work.whole.flux.is_closed[lane] && (is_known || !work.whole.flux.is_threshold), is_known);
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
    fn error_of_coefficients<A>(&self, work: &Workspace<A>, unit: A::Part) -> A::Part
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (nu, mut condition, mut inverse_size) = (self.size(), A::Part::zero(), A::Part::zero());
        for k in 0..nu {
            inverse_size += square_sum(work.inverse_column(k));
            for (rows, weight) in
                [(&self.rows.a, work.whole.balance.of_v[k]), (&self.rows.b, work.whole.balance.of_u[k])]
            {
                for i in 0..nu {
                    let mut sum = A::zero();
                    for j in 0..nu {
                        sum = sum.add_times(work.inverse_column(j)[i], A::Part::splat(rows[(j, k)]));
                    }
                    condition = condition.add_product(sum.square(), A::Part::from_f64(weight));
                }
            }
        }
        let of_rows = (inverse_size * square_sum(&work.whole.plane.frame.basis)).root()
            * A::Part::splat(self.rows.error);
        let drift = work.whole.flux.angle.larger(A::Part::from_f64(work.whole.flux.steps));
        (drift + condition.root() * (work.whole.plane.frame.angle() + A::Part::one())) * unit + of_rows
    }

    /// Writes i C* F C, its error and its size.
    #[inline(always)]
    fn multiply_out<A: Amplitude>(&self, work: &mut Workspace<A>, relative: A::Part, unit: A::Part) {
        let (nu, zero) = (self.size(), A::Part::zero());
        for b in 0..nu {
            for a in 0..nu {
                let mut sum = A::zero();
                for c in a..nu {
                    sum = sum.add_product(work.whole.flux.product[c * nu + a], work.inverse_column(b)[c]);
                }
                work.whole.flux.coefficients[b * nu + a] = sum;
            }
        }
        let Flux { at_start, coefficients, product: current, start_error, .. } = &mut work.whole.flux;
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
