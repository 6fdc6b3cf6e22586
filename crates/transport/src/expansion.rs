//! Values of solutions inside a step, each one Horner sum of the cell's own Taylor polynomial.

use titchmarsh_numbers::{Amplitude, Cx, Field, Real};
use titchmarsh_operator::Position;

use crate::knots::FEW_KNOTS;
use crate::{Balance, Cell, Mesh, Region, Stall, Verdict, inverse_entry};

/// Appends the sum at s of a series whose terms have an even number of entries, `width`.
#[inline]
fn sum_at<T: Real>(terms: &[Cx<T>], width: usize, s: T, values: &mut Vec<Cx<T>>) {
    let square = s * s;
    // The even and the odd terms make two sums that do not wait for each other.
    for j in (0..width).step_by(2) {
        let (mut even, mut odd) = ([Cx::<T>::zero(); 2], [Cx::<T>::zero(); 2]);
        for pair in terms.chunks_exact(2 * width).rev() {
            let (low, high) = (&pair[j..][..2], &pair[width + j..][..2]);
            even = [low[0].add_times(even[0], square), low[1].add_times(even[1], square)];
            odd = [high[0].add_times(odd[0], square), high[1].add_times(odd[1], square)];
        }
        values.extend([even[0].add_times(odd[0], s), even[1].add_times(odd[1], s)]);
    }
}

/// The same at several points for one real solution of order 2, which takes half the work.
fn real_sums<T: Real>(terms: &[Cx<T>], points: impl Iterator<Item = T>, values: &mut Vec<Cx<T>>) {
    let pairs: Vec<[T; 4]> = terms.as_chunks::<4>().0.iter().rev().map(|pair| pair.map(|z| z.re)).collect();
    for s in points {
        let (square, mut sums) = (s * s, [T::zero(); 4]);
        for pair in &pairs {
            (0..4).for_each(|j| sums[j] = pair[j].add_product(sums[j], square));
        }
        values.extend([0, 1].map(|j| Cx::real(sums[j].add_product(sums[2 + j], s))));
    }
}

/// The series of the solutions that have these states at s, from that of a matrix of solutions.
fn through<T: Real>(matrix: &[Cx<T>], n: usize, s: T, states: &[Cx<T>]) -> Vec<Cx<T>> {
    let dot = |row: &[Cx<T>], z: &[Cx<T>]| row.iter().zip(z).fold(Cx::zero(), |sum, (&a, &b)| a * b + sum);
    let (mut there, mut central) = (Vec::with_capacity(n * n), Vec::with_capacity(states.len()));
    sum_at(matrix, n * n, s, &mut there);
    let entry = |(place, flips): (usize, bool)| if flips { -there[place] } else { there[place] };
    let inverse: Vec<_> = (0..n * n).map(|k| entry(inverse_entry(n, k / n, k % n))).collect();
    states.chunks(n).for_each(|z| central.extend(inverse.chunks(n).map(|row| dot(row, z))));
    let mut terms = Vec::with_capacity(matrix.len() / (n * n) * states.len());
    for term in matrix.chunks(n * n) {
        central.chunks(n).for_each(|z| terms.extend(term.chunks(n).map(|row| dot(row, z))));
    }
    terms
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
                let (mut matrix, root) = cell.expansion(lambda, region.distance(cell.shift), balance);
                matrix.resize(matrix.len().next_multiple_of(2 * n * n), Cx::zero());
                let (s, start, end) =
                    (variable(ends, root), ends[usize::from(leftwards)], ends[usize::from(!leftwards)]);
                let terms = through(&matrix, n, s(start), &states);
                let (inside, rest) =
                    at.split_at(at.partition_point(|at| last == to && k + 1 == count || is_before(at, end)));
                let (at_start, inside) = inside.split_at(inside.partition_point(|&at| at == start));
                at_start.iter().for_each(|_| values.extend_from_slice(&states));
                if width == 2 && lambda.im.is_zero() && states.iter().all(|z| z.im.is_zero()) {
                    real_sums(&terms, inside.iter().map(|&at| s(at)), &mut values);
                } else {
                    inside.iter().for_each(|&at| sum_at(&terms, width, s(at), &mut values));
                }
                (at, cells) = (rest, cells + 1);
                if at.is_empty() {
                    return Verdict::Stop;
                }
                states.clear();
                sum_at(&terms, width, s(end), &mut states);
            }
            Verdict::Next
        })?;
        if at.is_empty() { Ok((values, cells)) } else { Err(Stall::Unresolved(self.sampler().shown(from))) }
    }
}

#[test]
fn a_rotation_is_found_from_its_state_at_an_edge() {
    // z′ = (z_1, −z_0), with the series of (cos s, sin s; −sin s, cos s).
    let mut matrix = [1.0, 0.0, 0.0, 1.0].map(Cx::real).to_vec();
    for k in 1..24 {
        let last = matrix[matrix.len() - 4..].to_vec();
        matrix.extend([last[2], last[3], -last[0], -last[1]].map(|entry| entry.div_count(k)));
    }
    let (terms, mut z) = (through(&matrix, 2, -1.0, &[Cx::zero(), Cx::one()]), Vec::new());
    sum_at(&terms, 2, 0.3, &mut z);
    assert!((z[0].re - 1.3_f64.sin()).abs() < 1e-15 && (z[1].re - 1.3_f64.cos()).abs() < 1e-15);
}
