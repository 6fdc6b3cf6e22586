//! Values of solutions inside a step, each one Horner sum of the cell's own Taylor polynomial.

use smallvec::SmallVec;
use titchmarsh_numbers::{Cx, Field, Real};
use titchmarsh_operator::Position;

use crate::knots::FEW_KNOTS;
use crate::{Algebra, AtPoint, Balance, Cell, Mesh, Region, Stall, Uniform, Verdict, inverse_entry};

/// Hands over the sum at s of a series whose terms have an even number of entries, `width`, two entries at a time.
#[inline(always)]
fn sum_at<T: Real, G: Algebra<T>>(
    algebra: &G,
    (terms, width): (&[G::Entry], usize),
    s: T,
    take: &mut impl FnMut([G::Entry; 2]),
) {
    let square = s * s;
    // The even and the odd terms make two sums that do not wait for each other.
    for j in (0..width).step_by(2) {
        let [mut even, mut odd] = [[algebra.constant(0.0); 2]; 2];
        for pair in terms.rchunks_exact(2 * width) {
            let (low, high) = (&pair[j..][..2], &pair[width + j..][..2]);
            even = [algebra.add_times(low[0], even[0], square), algebra.add_times(low[1], even[1], square)];
            odd = [algebra.add_times(high[0], odd[0], square), algebra.add_times(high[1], odd[1], square)];
        }
        take([algebra.add_times(even[0], odd[0], s), algebra.add_times(even[1], odd[1], s)]);
    }
}

/// Hands over, at each point s, the solutions that have these states at `start`. `matrix` is the series of a matrix of
/// solutions, with an even number of terms.
#[inline(always)]
fn states_at<T: Real, G: Algebra<T>>(
    algebra: &G,
    (matrix, n): (&[G::Entry], usize),
    (start, states): (T, &[G::Entry]),
    points: impl Iterator<Item = T>,
    mut take: impl FnMut([G::Entry; 2]),
) {
    let (mut there, zero) = (SmallVec::<[_; 4]>::new(), algebra.constant(0.0));
    sum_at(algebra, (matrix, n * n), start, &mut |pair| there.extend_from_slice(&pair));
    let entry =
        |(place, flips): (usize, bool)| if flips { algebra.sub(zero, there[place]) } else { there[place] };
    let central = |k: usize| {
        (0..n).fold(zero, |sum, j| {
            algebra.add_product(sum, entry(inverse_entry(n, k % n, j)), states[k - k % n + j])
        })
    };
    let central: SmallVec<[_; 2]> = (0..states.len()).map(central).collect();
    let mut terms = Vec::with_capacity(matrix.len() / (n * n) * states.len());
    for term in matrix.chunks_exact(n * n) {
        for z in central[..states.len()].chunks_exact(n) {
            terms.extend(term.chunks_exact(n).map(|row| algebra.dot(row, z)));
        }
    }
    for s in points {
        sum_at(algebra, (&terms, states.len()), s, &mut take);
    }
}

/// The variable of a cell's series at a coordinate of its span.
fn variable<T: Real>([lo, hi]: [T; 2], root: Option<usize>) -> impl Fn(T) -> T {
    let (centre, half) = ((lo + hi).scale_by_two(-1), (hi - lo).scale_by_two(-1));
    move |at: T| match root {
        None => (at - centre) / half,
        Some(1) => at / (lo + hi),
        Some(_) if !(at / (lo + hi) > T::zero()) => T::zero(),
        Some(b) => (at / (lo + hi)).pow(T::one().div_count(b)),
    }
}

impl<T: Real> Mesh<T> {
    /// The states at some coordinates of one span, which a step passes in this order on its way between two positions.
    /// `states` are those at its start, one after the other. With the values comes the number of cells that it spans.
    #[inline(never)]
    pub fn interpolate(
        &self,
        lambda: Cx<T>,
        [from, to]: [Position; 2],
        balance: &Balance,
        mut states: Vec<Cx<T>>,
        mut at: &[T],
    ) -> Result<(Vec<Cx<T>>, usize), Stall> {
        let (n, width, leftwards, region) = (2 * self.nu(), states.len(), to < from, Region::of(lambda));
        let (mut values, mut cells) = (Vec::with_capacity(width * at.len()), 0);
        self.walk(from, to, &mut |whole: &Cell<T>| {
            let distance = region.distance(whole.shift);
            if !(distance <= whole.radius) || whole.is_crowded() {
                return Verdict::Split;
            }
            let last = whole.edges()[usize::from(!leftwards)];
            let is_before = |at: &T, end: T| if leftwards { *at > end } else { *at < end };
            let is_passed =
                last != to && at.first().is_some_and(|first| !is_before(first, T::from_f64(last.at)));
            if is_passed && self.joiner().carry(whole, lambda, leftwards, &mut states) {
                cells += 1;
                return Verdict::Next;
            } else if whole.knots > FEW_KNOTS && whole.can_split() {
                return Verdict::Split;
            }
            // A cell with knots has a Taylor polynomial from each to the next.
            let Some(parts) = (if whole.knots > 0 { self.joiner().parts(whole) } else { Some(Vec::new()) })
            else {
                return Verdict::Stop;
            };
            let count = parts.len().max(1);
            for k in 0..count {
                let own = (whole, [whole.stretch.lo, whole.stretch.hi].map(T::from_f64));
                let (cell, ends) = parts
                    .get(if leftwards { count - 1 - k } else { k })
                    .map_or(own, |part| (&part.0, part.1));
                let (s, start, end) = (
                    variable(ends, cell.root.filter(|_| !cell.is_tiny)),
                    ends[usize::from(leftwards)],
                    ends[usize::from(!leftwards)],
                );
                let (inside, rest) =
                    at.split_at(at.partition_point(|at| last == to && k + 1 == count || is_before(at, end)));
                let (at_start, inside) = inside.split_at(inside.partition_point(|&at| at == start));
                at_start.iter().for_each(|_| values.extend_from_slice(&states));
                let points = inside.iter().chain((!rest.is_empty()).then_some(&end)).map(|&at| s(at));
                let (distance, mu) = (region.distance(cell.shift), lambda - Cx::from_f64(cell.shift));
                // One real solution of order 2 takes a quarter of the work.
                if const { T::BITS == f64::MANTISSA_DIGITS }
                    && let [y, slope] = states[..]
                    && [lambda, y, slope].iter().all(|z| z.im.is_zero())
                    && !cell.is_tiny
                    && cell.coupled.is_none()
                {
                    let (algebra, take) = (Uniform(mu.re), |pair: [T; 2]| values.extend(pair.map(Cx::real)));
                    let matrix = cell.expansion_in(1, &algebra, distance);
                    states_at(&algebra, (&matrix, 2), (s(start), &[y.re, slope.re]), points, take);
                } else {
                    let mut matrix = cell.expansion(lambda, distance, balance);
                    matrix.resize(matrix.len().next_multiple_of(2 * n * n), Cx::zero());
                    states_at(&AtPoint(mu), (&matrix, n), (s(start), &states), points, |pair| {
                        values.extend(pair)
                    });
                }
                (at, cells) = (rest, cells + 1);
                if at.is_empty() {
                    return Verdict::Stop;
                }
                states = values.split_off(values.len() - width);
            }
            Verdict::Next
        })?;
        if at.is_empty() { Ok((values, cells)) } else { Err(Stall::Unresolved(self.sampler().shown(from))) }
    }
}

#[test]
fn a_rotation_is_found_from_its_state_at_an_edge() {
    // z′ = (z_1, −z_0), with the series of (cos s, sin s; −sin s, cos s).
    let mut matrix = vec![1.0, 0.0, 0.0, 1.0];
    for k in 1..24 {
        let last = matrix[matrix.len() - 4..].to_vec();
        matrix.extend([last[2], last[3], -last[0], -last[1]].map(|entry| entry.div_count(k)));
    }
    let mut z = [0.0; 2];
    states_at(&Uniform(0.0), (&matrix, 2), (-1.0, &[0.0, 1.0]), [0.3].into_iter(), |pair| z = pair);
    assert!((z[0] - 1.3_f64.sin()).abs() < 1e-15 && (z[1] - 1.3_f64.cos()).abs() < 1e-15);
}
