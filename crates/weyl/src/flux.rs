//! The flux Im(U* V) of a frame, and the account of a sweep that Im M needs.

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed};
use titchmarsh_transport::{Frame, Leg};

/// The account of one sweep. Matrices are by columns, and errors in units of the working precision.
#[derive(Clone, Debug)]
pub(crate) struct Flux<A: Amplitude> {
    pub at_start: Vec<A>,
    pub start_error: A::Part,
    /// The solutions that were started, carried here and multiplied by this, are the present basis.
    pub product: Vec<A>,
    /// The errors of the steps within the span of the frame stay as they are.
    pub steps: f64,
    /// The part that leaves the span comes back, but as no more than the largest angle to which it grows.
    pub angle: A::Part,
    pub coefficients: Vec<A>,
}

/// Entry (a, b) of Im(U* V).
#[inline(always)]
pub fn flux<A: Amplitude>(frame: &Frame<A>, a: usize, b: usize) -> A {
    let (nu, n, mut sum) = (frame.nu(), 2 * frame.nu(), A::zero());
    let (first, second) = (&frame.basis[a * n..][..n], &frame.basis[b * n..][..n]);
    for k in 0..nu {
        sum += first[k].adjoint() * second[n - 1 - k] - first[n - 1 - k].adjoint() * second[k];
    }
    sum * A::from_complex(Cx::new(A::Part::zero(), A::Part::from_f64(-0.5)))
}

impl<A: Amplitude> Flux<A> {
    pub(crate) fn new(nu: usize) -> Self {
        let (square, zero) = (vec![A::zero(); nu * nu], A::Part::zero());
        Self {
            at_start: square.clone(),
            start_error: zero,
            product: square.clone(),
            steps: 0.0,
            angle: zero,
            coefficients: square,
        }
    }

    #[inline(never)]
    pub(crate) fn start(&mut self, frame: &Frame<A>) {
        A::Part::vectorized(
            #[inline(always)]
            || {
                let nu = frame.nu();
                for k in 0..nu * nu {
                    (self.at_start[k], self.product[k]) =
                        (flux(frame, k % nu, k / nu), A::from_f64(f64::from(k % (nu + 1) == 0)));
                }
                let angle = frame.angle() + A::Part::one();
                (self.start_error, self.angle, self.steps) = (angle, angle, 0.0);
            },
        );
    }

    #[inline(never)]
    pub(crate) fn step<T>(&mut self, frame: &Frame<A>, leg: &Leg<'_, T>) {
        self.steps += leg.perturbation + leg.rounding + leg.least_rounding;
        A::Part::vectorized(
            #[inline(always)]
            || {
                let (nu, change) = (frame.nu(), frame.change());
                for b in (0..nu).rev() {
                    for a in 0..=b {
                        let mut sum = self.product[a * nu + a] * change[b * nu + a];
                        for c in a + 1..=b {
                            sum = sum.add_product(self.product[c * nu + a], change[b * nu + c]);
                        }
                        self.product[b * nu + a] = sum;
                    }
                }
                self.angle = self.angle.larger(frame.angle() + A::Part::one());
            },
        );
    }
}
