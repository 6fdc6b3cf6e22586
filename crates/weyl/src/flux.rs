//! The flux Im(U* V) of a frame, and the account of a sweep that Im M needs.

use titchmarsh_ends::{Plane, Start};
use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, MAX_LANES, Packed, Real};
use titchmarsh_transport::{Frame, Leg};

/// In a band, the flux times its error is about the rounding. So a flux that is lost in an error below this power
/// of the rounding is that of a gap.
const GAP_POWER: f64 = 0.6;
/// An error above this leaves no right digit.
pub(crate) const LOST: f64 = 0.05;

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
    /// The lanes in which no wave leaves, and whether that is because λ is at a threshold.
    pub is_closed: [bool; MAX_LANES],
    pub is_threshold: bool,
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

/// The error of a start that lets it show a gap, whatever the tolerance is.
pub(crate) fn goal_in_gap(bits: u32) -> f64 {
    -GAP_POWER * f64::from(bits) - 6.0
}

/// Whether a flux of this size, with this absolute error, is that of solutions that all decay.
fn is_in_gap(log_flux: f64, log_error: f64, bits: u32) -> bool {
    log_flux <= log_error + 2.0 && log_error < -GAP_POWER * f64::from(bits)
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
            is_closed: [false; MAX_LANES],
            is_threshold: false,
        }
    }

    #[inline(never)]
    pub(crate) fn start(&mut self, plane: &Plane<A>, start: Start, bits: u32) {
        let frame = &plane.frame;
        let size = A::Part::vectorized(
            #[inline(always)]
            || {
                let nu = frame.nu();
                for k in 0..nu * nu {
                    (self.at_start[k], self.product[k]) =
                        (flux(frame, k % nu, k / nu), A::from_f64(f64::from(k % (nu + 1) == 0)));
                }
                let angle = frame.angle() + A::Part::one();
                (self.start_error, self.angle, self.steps) = (angle, angle, 0.0);
                square_sum(&self.at_start).root()
            },
        );
        for lane in 0..A::Part::WIDTH {
            let (flux, error) = (size.lane(lane), self.start_error.lane(lane).scale_by_two(-(bits as i32)));
            self.is_closed[lane] = match start {
                Start::Floquet(_) | Start::Absorber(..) => is_in_gap(flux.log2_abs(), error.log2_abs(), bits),
                Start::Threshold => plane.is_at_limit && flux <= error.mul_count(4),
                Start::Contraction | Start::Boundary | Start::LimitCircle => true,
                Start::Channels(_) => plane.is_at_limit && flux.is_zero() && error.to_f64() < LOST,
                Start::Euler | Start::Split(_) => flux.is_zero(),
                _ => flux.is_zero() && error.to_f64() < LOST,
            };
        }
        self.is_threshold = matches!(start, Start::Threshold | Start::Channels(_));
    }

    /// Becomes the account of two sides together. One through which no wave leaves adds nothing.
    pub(crate) fn join(&mut self, sides: [&Self; 2]) {
        let nu = sides[0].at_start.len().isqrt();
        (self.start_error, self.angle, self.steps) =
            (A::Part::zero(), A::Part::zero(), sides[0].steps + sides[1].steps);
        self.product.fill(A::zero());
        for (side, own) in sides.into_iter().enumerate() {
            let if_open = |part: A::Part| {
                A::Part::from_lanes(|lane| if own.is_closed[lane] { Field::zero() } else { part.lane(lane) })
            };
            let if_both = |entry: A| {
                A::from_complex(Cx::new(if_open(entry.to_complex().re), if_open(entry.to_complex().im)))
            };
            for k in 0..nu * nu {
                let place = (2 * (k / nu) + side) * 2 * nu + 2 * (k % nu) + side;
                (self.at_start[place], self.product[place]) =
                    (if_both(own.at_start[k]), if_both(own.product[k]));
            }
            (self.start_error, self.angle) =
                (self.start_error + if_open(own.start_error), self.angle + if_open(own.angle));
        }
        self.is_closed = std::array::from_fn(|lane| sides[0].is_closed[lane] && sides[1].is_closed[lane]);
        self.is_threshold = sides[0].is_threshold || sides[1].is_threshold;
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
