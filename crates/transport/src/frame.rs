//! An orthonormal basis of ν solutions, with an account of its error.
//!
//! The error of the span of a basis Z is the symmetric matrix Δ = Zᵀ J δZ, where J is the symplectic form.
//! The flow leaves Δ unchanged, and a change of basis Z ← Z S turns it into Sᵀ Δ S. The frame carries a
//! Hermitian matrix E with |aᵀ Δ b|² ≤ (aᴴ E a)(bᴴ E b), to which each step adds its own error. So every error
//! is damped or amplified just as the solutions are.
//!
//! That holds to first order. A plane that enters a barrier near the one that decays through it is pushed off by
//! its own error, and all that is then damped as if it were right. A frame that is watched notices the rise between.

use titchmarsh_numbers::columns::pair;
use titchmarsh_numbers::{Amplitude, Element, Field, LargeMatrix, Packed, Real, Square, unrolled};

use crate::{Balance, Leg, inverse_entry};

/// Up to this angle an error changes linearly with the one that caused it.
const LINEAR: f64 = 0.25;
/// The angle of an arbitrary start is larger than that, and may rise to this many times its least value so far.
const GROWTH: usize = 64;

/// The errors of one step, as a [`Leg`] has them.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the leg says it")]
pub struct StepErrors {
    pub perturbation: f64,
    pub rounding: f64,
    pub least_rounding: f64,
}

#[inline(always)]
fn errors_of<T>(&Leg { perturbation, rounding, least_rounding, .. }: &Leg<'_, T>) -> StepErrors {
    StepErrors { perturbation, rounding, least_rounding }
}

/// The basis and its error. All matrices but the transfer matrix are stored by columns.
#[derive(Clone, Debug)]
pub struct Frame<A> {
    nu: usize,
    /// Z, of 2ν rows and ν columns.
    pub basis: Vec<A>,
    /// E, in units of the working precision.
    pub error: Vec<A>,
    /// The gauge of the basis: the true U is 2^(−gauge/2) times its U, and the true V is 2^(gauge/2) times its V.
    pub gauge: i32,
    /// While the frame is watched: the angle that is always allowed, [`GROWTH`] times the least so far, and the last.
    watch: Option<[A; 3]>,
    change: Vec<A>,
    transfer: Vec<A>,
    column: Vec<A>,
}

impl<A: Amplitude> Frame<A> {
    /// Room for ν solutions, all zero.
    pub fn new(nu: usize) -> Self {
        let zeros = |length: usize| vec![A::zero(); length];
        let (square, n) = (nu * nu, 2 * nu);
        Self {
            nu,
            basis: zeros(n * nu),
            error: zeros(square),
            gauge: 0,
            watch: None,
            change: zeros(square),
            transfer: zeros(n * n),
            column: zeros(n),
        }
    }

    /// The same frame in another amplitude.
    pub fn map<B: Amplitude>(&self, convert: impl Fn(A) -> B) -> Frame<B> {
        let mut frame = Frame::new(self.nu);
        frame.assign(self, &convert);
        frame
    }

    /// Becomes a frame of the same size in another amplitude.
    pub fn assign<B: Amplitude>(&mut self, other: &Frame<B>, convert: &dyn Fn(B) -> A) {
        for (own, entries) in [
            (&mut self.basis, &other.basis),
            (&mut self.error, &other.error),
            (&mut self.change, &other.change),
        ] {
            own.iter_mut().zip(entries).for_each(|(own, &entry)| *own = convert(entry));
        }
        (self.gauge, self.watch) = (other.gauge, other.watch.map(|angles| angles.map(convert)));
    }

    /// The number of solutions.
    pub fn nu(&self) -> usize {
        self.nu
    }

    /// The last S: the present basis is the one before it, carried here, times S. It is upper triangular
    /// with a positive diagonal.
    pub fn change(&self) -> &[A] {
        &self.change
    }

    /// The trace of E, which bounds the angle by which the span is off.
    #[inline(always)]
    pub fn angle(&self) -> A::Part {
        let mut sum = A::Part::zero();
        for a in 0..self.nu {
            let entry = self.error[a * self.nu + a].to_complex().re;
            sum += entry.larger(-entry);
        }
        sum
    }

    /// Starts from U = I and V = M, where M is off by `error` in the norm of `balance`.
    #[inline(always)]
    pub fn start(&mut self, matrix: &[A], error: A::Part, balance: &Balance) {
        let (nu, n) = (self.nu, 2 * self.nu);
        self.gauge = balance.gauge;
        for b in 0..nu {
            for a in 0..nu {
                let weight = if a == b { balance.of_u[a] } else { 0.0 };
                self.basis[b * n + a] = A::from_f64(f64::from(a == b));
                self.basis[b * n + n - 1 - a] = matrix[b * nu + a];
                self.error[b * nu + a] = A::from_part(error * A::Part::from_f64(weight));
            }
        }
        self.normalize(balance);
    }

    /// Makes `basis` orthonormal after it was set by hand, and changes `error` with it.
    #[inline(never)]
    pub fn normalize(&mut self, balance: &Balance) {
        self.regauge(balance.gauge);
        if LargeMatrix::suits::<A>(self.nu)
            && self.renormalize_dense(&LargeMatrix::of(2 * self.nu, &self.basis), balance)
        {
            return;
        }
        A::Part::vectorized(
            #[inline(always)]
            || self.renormalize(self.nu, balance),
        );
    }

    /// Takes one step.
    #[inline(never)]
    pub fn advance(&mut self, leg: &Leg<'_, Element<A>>, lambda: A) {
        self.regauge(leg.balance.gauge);
        if self.nu == leg.cell.nu() {
            if !(LargeMatrix::suits::<A>(self.nu) && self.step_dense(leg, lambda)) {
                unrolled!(A::Part, nu = self.nu, {
                    leg.transfer(2 * nu, lambda, &mut self.transfer[..4 * nu * nu]);
                    self.step(nu, leg.leftwards, leg.balance, errors_of(leg))
                });
            }
        } else if const { A::Part::IS_PLAIN } {
            self.step_copies(leg, lambda);
        }
        if self.watch.is_some() {
            self.check_angle(leg.growth);
        }
    }

    /// Adds an error of this angle, in units of the working precision.
    pub fn add_angle(&mut self, angle: f64) {
        self.add_error(self.nu, A::Part::from_f64(angle));
    }

    /// Ends a long step with the present basis carried across it and multiplied by `change`. Within the step the angle
    /// was up to `steepness` times what it was before. Returns the further change that made the basis orthonormal.
    #[inline(never)]
    pub(crate) fn replace(
        &mut self,
        basis: &[A],
        change: &Square<A>,
        steepness: f64,
        balance: &Balance,
    ) -> Square<A> {
        let nu = self.nu;
        let peak = A::from_part(self.angle() * A::Part::from_f64(steepness));
        self.watch = self.watch.map(|[linear, limit, _]| [linear, limit, peak]);

        let adjoint = Square::from_fn(nu, |a, b| change[(b, a)].adjoint());
        let error = &adjoint * &(&Square::from_fn(nu, |a, b| self.error[b * nu + a]) * change);
        self.error.copy_from_slice(error.entries());
        self.basis.copy_from_slice(basis);
        self.normalize(balance);
        let further = Square::from_fn(nu, |a, b| self.change[b * nu + a]);
        self.change.copy_from_slice((change * &further).entries());
        self.check_angle(1.0);
        further
    }

    /// Changes the gauge, which leaves the symplectic form and so the error as they are.
    #[inline(always)]
    pub fn regauge(&mut self, gauge: i32) {
        if gauge != self.gauge {
            self.scale_halves((gauge - self.gauge) / 2);
            self.gauge = gauge;
        }
    }

    #[cold]
    #[inline(never)]
    fn scale_halves(&mut self, exponent: i32) {
        for (half, entries) in self.basis.chunks_mut(self.nu).enumerate() {
            let factor = A::Part::splat(Element::<A>::one().scale_by_two(if half % 2 == 0 {
                exponent
            } else {
                -exponent
            }));
            entries.iter_mut().for_each(|entry| *entry = entry.times(factor));
        }
    }

    /// Forgets the gauge and the watch, before a new start.
    pub fn reset(&mut self) {
        (self.gauge, self.watch) = (0, None);
    }

    /// From now on, for a working precision of 2^−bits, an error that grows past the reach of first order is infinite.
    /// With `None` that ends.
    pub fn watch(&mut self, bits: Option<u32>) {
        self.watch = bits.map(|bits| {
            let linear = A::Part::splat(Element::<A>::from_f64(LINEAR).scale_by_two(bits as i32));
            let angle = self.angle();
            [linear, angle.mul_count(GROWTH), angle].map(A::from_part)
        });
    }

    /// Judges a step. A solution that first shrinks and then grows lets the angle rise
    /// and fall within the step, to `growth` times the larger of its values at the two ends.
    #[inline(never)]
    fn check_angle(&mut self, growth: f64) {
        let Some([linear, limit, before]) =
            self.watch.map(|angles| angles.map(|angle| angle.to_complex().re))
        else {
            return;
        };
        let (excess, largest) = A::Part::vectorized(
            #[inline(always)]
            || {
                let angle = self.angle();
                self.watch =
                    Some([linear, -(-limit).larger(-angle.mul_count(GROWTH)), angle].map(A::from_part));
                let allowed = limit.larger(linear * A::Part::from_f64(growth.recip()));
                let excess = angle.larger(before) - allowed;
                (excess, excess.largest())
            },
        );
        if !(largest <= Field::zero()) {
            let lost = |lane: usize| if excess.lane(lane) <= Field::zero() { 0.0 } else { f64::INFINITY };
            self.add_error(self.nu, A::Part::from_lanes(|lane| Field::from_f64(lost(lane))));
        }
    }

    /// Changes the direction of x, which changes the sign of every other entry of z.
    #[inline(always)]
    pub fn reflect(&mut self) {
        for entry in self.basis.iter_mut().skip(1).step_by(2) {
            *entry = -*entry;
        }
    }

    /// A step of several copies of the equation, of which the second half stay as they are. Those hold the solution at
    /// one end, so that a condition which couples the ends becomes one at each.
    #[cold]
    #[inline(never)]
    fn step_copies(&mut self, leg: &Leg<'_, Element<A>>, lambda: A) {
        let (own, n) = (leg.cell.nu(), 2 * self.nu);
        let mut transfer = vec![A::zero(); 4 * own * own];
        leg.transfer(2 * own, lambda, &mut transfer);
        self.transfer
            .iter_mut()
            .enumerate()
            .for_each(|(k, entry)| *entry = A::from_f64(f64::from(k % (n + 1) == 0)));
        for first in (0..self.nu / 2).step_by(own) {
            let index = |j: usize| if j < own { first + j } else { n - first - 2 * own + j };
            for (k, &entry) in transfer.iter().enumerate() {
                self.transfer[index(k / (2 * own)) * n + index(k % (2 * own))] = entry;
            }
        }
        self.step(self.nu, leg.leftwards, leg.balance, errors_of(leg));
    }

    /// Takes a step that is no cell of a mesh, as on a ray in complex x. The matrix, by rows, takes z across it.
    #[inline(never)]
    pub fn apply(&mut self, transfer: &[A], balance: &Balance, errors: StepErrors) {
        self.transfer.copy_from_slice(transfer);
        self.step(self.nu, false, balance, errors);
    }

    /// Applies the transfer matrix of a step.
    #[inline(always)]
    fn step(&mut self, nu: usize, leftwards: bool, balance: &Balance, errors: StepErrors) {
        let n = 2 * nu;
        let (transfer, before) = (&mut self.transfer[..n * n], &mut self.column[..n]);

        if !leftwards {
            invert(n, transfer);
        }
        // The inverse is the matrix reflected in its antidiagonal, between two changes of the sign of V.
        for column in self.basis[..n * nu].chunks_exact_mut(n) {
            for j in 0..n {
                before[j] = if j < nu { column[j] } else { -column[j] };
            }
            for i in 0..n {
                let mut sum = transfer[inverse_entry(n, i, 0).0] * before[0];
                for j in 1..n {
                    sum = sum.add_product(transfer[inverse_entry(n, i, j).0], before[j]);
                }
                column[i] = if i < nu { sum } else { -sum };
            }
        }
        // A perturbation of the flow acts all along the step, so half of it counts at each end.
        self.add_error(nu, A::Part::from_f64(0.5 * errors.perturbation));
        self.renormalize(nu, balance);
        self.add_error_at_end(nu, errors);
    }

    /// The same step by tuned products, if the equation has one.
    #[inline(never)]
    fn step_dense(&mut self, leg: &Leg<'_, Element<A>>, lambda: A) -> bool {
        let (way, basis) =
            ((lambda.value_in(0).to_double(), leg.leftwards), LargeMatrix::of(2 * self.nu, &self.basis));
        let Some(basis) = leg.cell.carry(way, leg.distance, leg.balance, basis) else { return false };
        self.add_error(self.nu, A::Part::from_f64(0.5 * leg.perturbation));
        if !self.renormalize_dense(&basis, leg.balance) {
            basis.write(&mut self.basis);
            self.normalize(leg.balance);
        }
        self.add_error_at_end(self.nu, errors_of(leg));
        true
    }

    /// Takes this basis, made orthonormal through its Gram matrix, unless it is too nearly dependent for that.
    #[inline(never)]
    fn renormalize_dense(&mut self, basis: &LargeMatrix, balance: &Balance) -> bool {
        let weights: Vec<f64> = (0..2 * self.nu).map(|j| balance.weight(2 * self.nu, j)).collect();
        let Some([basis, change]) = basis.orthonormalized(&weights) else { return false };
        LargeMatrix::of(self.nu, &self.error).congruent(&change).write(&mut self.error);
        basis.write(&mut self.basis);
        change.write(&mut self.change);
        true
    }

    /// Adds the rounding of a step, and the second half of its perturbation.
    #[inline(always)]
    fn add_error_at_end(&mut self, nu: usize, errors: StepErrors) {
        let (half, mut size) = (0.5 * errors.perturbation, A::Part::zero());
        for b in 0..nu {
            for a in 0..=b {
                size = self.change[b * nu + a].add_square_to(size);
            }
        }
        let rounding = size.root() * A::Part::from_f64(errors.rounding);
        self.add_error(nu, rounding + A::Part::from_f64(half + errors.least_rounding));
    }

    #[inline(always)]
    fn add_error(&mut self, nu: usize, error: A::Part) {
        for a in 0..nu {
            self.error[a * nu + a] += A::from_part(error);
        }
    }

    /// Modified Gram–Schmidt, and E ← Sᴴ E S.
    #[inline(always)]
    fn renormalize(&mut self, nu: usize, balance: &Balance) {
        let n = 2 * nu;
        let (basis, dual) = (&mut self.basis[..n * nu], &mut self.column[..n]);
        let (of_u, of_v) = (&balance.of_u[..nu], &balance.of_v[..nu]);
        let (change, error) = (&mut self.change[..nu * nu], &mut self.error[..nu * nu]);
        for b in 0..nu {
            for a in 0..nu {
                change[b * nu + a] = A::from_f64(f64::from(a == b));
            }
        }
        for a in 0..nu {
            let mut square = A::Part::zero();
            for j in 0..n {
                let (entry, weight) =
                    (basis[a * n + j], A::Part::from_f64(if j < nu { of_u[j] } else { of_v[n - 1 - j] }));
                square = square.add_product(entry.square(), weight);
                dual[j] = entry.adjoint().times(weight);
            }
            let inverse_square = square.recip();
            for b in a + 1..nu {
                let (unit, later) = pair(basis, n, a, b);
                let mut overlap = dual[0] * later[0];
                for j in 1..n {
                    overlap = overlap.add_product(dual[j], later[j]);
                }
                let overlap = overlap.times(inverse_square);
                for j in 0..n {
                    later[j] = later[j].sub_product(overlap, unit[j]);
                }
                for j in 0..=a {
                    change[b * nu + j] = change[b * nu + j].sub_product(overlap, change[a * nu + j]);
                }
            }
            let factor = square.root() * inverse_square;
            for j in 0..n {
                basis[a * n + j] = basis[a * n + j].times(factor);
            }
            for j in 0..=a {
                change[a * nu + j] = change[a * nu + j].times(factor);
            }
        }
        for b in (0..nu).rev() {
            for a in 0..=b {
                // Row a of E S is needed only up to the diagonal block, as the result is Hermitian.
                let mut sum = error[a] * change[b * nu];
                for c in 1..=b {
                    sum = sum.add_product(error[c * nu + a], change[b * nu + c]);
                }
                dual[a] = sum;
            }
            for a in 0..=b {
                let mut sum = change[a * nu].adjoint() * dual[0];
                for c in 1..=a {
                    sum = sum.add_product(change[a * nu + c].adjoint(), dual[c]);
                }
                error[a * nu + b] = sum.adjoint();
                error[b * nu + a] = sum;
            }
        }
    }
}

/// Inverts a transfer matrix in place.
#[inline(always)]
fn invert<A: Field>(n: usize, matrix: &mut [A]) {
    for i in 0..n {
        for j in 0..n - i {
            let (place, flips) = inverse_entry(n, i, j);
            let (here, there) = (matrix[i * n + j], matrix[place]);
            (matrix[i * n + j], matrix[place]) = if flips { (-there, -here) } else { (there, here) };
        }
    }
}
