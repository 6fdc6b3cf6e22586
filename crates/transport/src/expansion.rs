//! Values of solutions inside a step, each one Horner sum of the cell's own Taylor polynomial.

use titchmarsh_numbers::{Amplitude, Cx, Field, Real};
use titchmarsh_operator::{Position, Stretch};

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
fn variable<T: Real>(Stretch { lo, hi, .. }: Stretch, root: Option<usize>) -> impl Fn(T) -> T {
    let (lo, hi) = (T::from_f64(lo), T::from_f64(hi));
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
        self.walk(from, to, &mut |cell: &Cell<T>| {
            let distance = region.distance(cell.shift);
            if !(distance <= cell.radius) {
                return Verdict::Split;
            }
            let (mut matrix, root) = cell.expansion(lambda, distance, balance);
            matrix.resize(matrix.len().next_multiple_of(2 * n * n), Cx::zero());
            let (s, last) = (variable(cell.stretch, root), cell.edges()[usize::from(!leftwards)]);
            let (start, end) = (T::from_f64(cell.edges()[usize::from(leftwards)].at), T::from_f64(last.at));
            let terms = through(&matrix, n, s(start), &states);
            let is_inside = |at: &T| last == to || if leftwards { *at > end } else { *at < end };
            let (inside, rest) = at.split_at(at.partition_point(is_inside));
            for &at in inside {
                match at == start {
                    true => values.extend_from_slice(&states),
                    false => sum_at(&terms, width, s(at), &mut values),
                }
            }
            (at, cells) = (rest, cells + 1);
            if at.is_empty() {
                return Verdict::Stop;
            }
            states.clear();
            sum_at(&terms, width, s(end), &mut states);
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
