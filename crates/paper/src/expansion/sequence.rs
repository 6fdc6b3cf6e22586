//! Algorithm 6.1 for one n and M, as a fixed sequence of operations on diagonals.
//!
//! Conjugation by the Fourier matrix Ω of (3.3) turns D into the cyclic shift C, and V_1 into
//! p dg(j − (n−1)/2). Every term of the algorithm is then dg(c) C^s, where its order fixes s, and
//!
//! ```text
//! dg(a) C^s · dg(b) C^t = dg(a_j b_{j+s}) C^(s+t)
//! ```
//!
//! takes n multiplications where the paper's basis takes n³. The variable is ∫ Q^(1/n) dx, so that
//! Q^(−1/n) P′ is a plain derivative.
//!
//! The recurrence is run once, on the names of diagonals. Going back through that record shows how many
//! derivatives of each are ever used, which is M − m for a term of order m, and when its place is free again.

use std::cell::RefCell;

use titchmarsh_numbers::{Cx, Field};
use titchmarsh_symbolic::recurrence::{Ring, Step, diagonalize, remainders};

use super::arithmetic::Arithmetic;

/// An operation. Operands are the indices of earlier ones.
#[derive(Clone, Copy, Debug)]
enum Op {
    /// V_1.
    First,
    Sum(usize, usize),
    Difference(usize, usize),
    /// a_j b_{j+s}.
    Product(usize, usize, usize),
    /// The diagonal part in the paper's basis, which here is the mean.
    Mean(usize),
    /// The rest.
    Centred(usize),
    /// The P of (4.8), which here reads x_j − x_{j+1} = v_j with a mean of zero.
    Solution(usize),
    Derivative(usize),
    /// δ (x_{j+s} − x_j), the diagonal of the commutator of δ C^s with dg(x) C^t.
    Commutator(usize, usize, usize),
}

impl Op {
    fn operands(self) -> impl Iterator<Item = usize> {
        let (all, count) = match self {
            Self::First => ([0, 0], 0),
            Self::Mean(a) | Self::Centred(a) | Self::Solution(a) | Self::Derivative(a) => ([a, 0], 1),
            Self::Sum(a, b) | Self::Difference(a, b) => ([a, b], 2),
            Self::Product(a, b, _) | Self::Commutator(a, b, _) => ([a, b], 2),
        };
        all.into_iter().take(count)
    }
}

/// ± dg(c) C^`shift`, where c is the result of an operation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    source: usize,
    pub shift: usize,
    negative: bool,
}

/// A matrix while the recurrence is recorded. No two of its terms have the same shift.
#[derive(Clone)]
struct Recorded<'a> {
    ops: &'a RefCell<Vec<Op>>,
    order: usize,
    terms: Vec<Term>,
}

impl Recorded<'_> {
    fn record(&self, op: Op) -> usize {
        let mut ops = self.ops.borrow_mut();
        ops.push(op);
        ops.len() - 1
    }

    fn add(&mut self, term: Term) {
        let Some(place) = self.terms.iter().position(|known| known.shift == term.shift) else {
            return self.terms.push(term);
        };
        let op = if self.terms[place].negative == term.negative { Op::Sum } else { Op::Difference };
        self.terms[place].source = self.record(op(self.terms[place].source, term.source));
    }

    /// A linear operation, times C^`turn`.
    fn map(&self, op: fn(usize) -> Op, turn: usize) -> Self {
        let term = |term: &Term| Term {
            source: self.record(op(term.source)),
            shift: (term.shift + turn) % self.order,
            ..*term
        };
        Self { terms: self.terms.iter().map(term).collect(), ..*self }
    }

    fn bilinear(&self, other: &Self, op: fn(usize, usize, usize) -> Op) -> Self {
        let mut sum = Self { terms: Vec::new(), ..*self };
        for a in &self.terms {
            for b in &other.terms {
                let (source, shift) = (self.record(op(a.source, b.source, a.shift)), a.shift + b.shift);
                sum.add(Term { source, shift: shift % self.order, negative: a.negative != b.negative });
            }
        }
        sum
    }

    /// Adds dg S_m to this Δ, and returns T_m of (4.9a). A multiple of the identity drops out of it.
    fn next_commutator(&mut self, step: &Step<Self>) -> Self {
        let means = step.s.map(Op::Mean, 0).terms;
        means.into_iter().filter(|term| term.shift != 0).for_each(|term| self.add(term));
        self.bilinear(&step.p, Op::Commutator)
    }
}

impl Ring for Recorded<'_> {
    fn plus(mut self, other: Self) -> Self {
        other.terms.into_iter().for_each(|term| self.add(term));
        self
    }
    fn negated(mut self) -> Self {
        self.terms.iter_mut().for_each(|term| term.negative = !term.negative);
        self
    }
    fn times(&self, other: &Self) -> Self {
        self.bilinear(other, Op::Product)
    }
}

/// Where a diagonal is stored: n entries, each a value and `length` − 1 derivatives.
#[derive(Clone, Copy, Debug, Default)]
struct Place {
    start: usize,
    length: usize,
}

/// The matrices of one step that are read afterwards.
#[derive(Clone, Debug)]
pub(super) struct Results {
    pub s: Vec<Term>,
    pub p: Vec<Term>,
    /// Q^(−1/n) P_m′.
    pub slope: Vec<Term>,
    /// F_m of [`remainders`].
    pub rest: Vec<Term>,
}

/// The operations, and the places of their results in one array.
#[derive(Clone, Debug)]
pub(super) struct Sequence {
    pub order: usize,
    pub steps: Vec<Results>,
    /// The length of the array.
    pub size: usize,
    ops: Vec<Op>,
    places: Vec<Place>,
    /// The operations from here on give the F_m, and need no derivatives.
    split: usize,
}

impl Sequence {
    pub fn new(order: usize, terms: usize) -> Self {
        let ops = RefCell::new(vec![Op::First]);
        let zero = Recorded { ops: &ops, order, terms: Vec::new() };
        let first = Recorded { terms: vec![Term { source: 0, shift: 0, negative: false }], ..zero };
        let mut delta = zero.clone();
        let mut steps = diagonalize(terms, first, |m, s| {
            let v = if m == 1 { s.clone() } else { s.map(Op::Centred, 0) };
            let p = v.map(Op::Solution, order - 1);
            let step = Step { slope: p.map(Op::Derivative, 0), s, v, p, t: None };
            Step { t: (m + 2 < terms).then(|| delta.next_commutator(&step)), ..step }
        });
        // The F_m are recorded from S_m, V_m, P_m and the slope alone, which the symbolic mode has too.
        let (split, mut delta) = (ops.borrow().len(), zero);
        steps.iter_mut().for_each(|step| step.t = Some(delta.next_commutator(step)));
        let rests = remainders(&steps);
        let read = steps.iter().flat_map(|step| [&step.s, &step.v, &step.p, &step.slope]).chain(&rests);
        let read: Vec<usize> = read.flat_map(|matrix| &matrix.terms).map(|term| term.source).collect();
        let results = |(step, rest): (Step<Recorded>, Recorded)| Results {
            s: step.s.terms,
            p: step.p.terms,
            slope: step.slope.terms,
            rest: rest.terms,
        };
        let steps = steps.into_iter().zip(rests).map(results).collect();
        let ops = ops.into_inner();
        let (places, size) = allocate(&ops, &read, order, terms);
        Self { order, steps, size, ops, places, split }
    }

    /// The entries of a term's diagonal.
    #[inline]
    pub fn diagonal<'a, T: Field>(
        &self,
        values: &'a [T],
        term: Term,
    ) -> impl Iterator<Item = T> + use<'a, T> {
        let Place { start, length } = self.places[term.source];
        (0..self.order)
            .map(move |j| values[start + j * length])
            .map(move |c| if term.negative { -c } else { c })
    }

    /// Sets them.
    pub fn set<T: Field>(&self, values: &mut [T], term: Term, diagonal: impl Iterator<Item = T>) {
        let Place { start, length } = self.places[term.source];
        diagonal
            .enumerate()
            .for_each(|(j, c)| values[start + j * length] = if term.negative { -c } else { c });
    }

    /// Finds every step from p and its first M − 1 derivatives.
    pub fn diagonalize<T: Field, A: Arithmetic<T>>(&self, values: &mut [Cx<T>], p: &[Cx<T>]) {
        (0..self.split).for_each(|index| self.perform::<T, A>(values, index, self.places[index].length, p));
    }

    /// Finds the values of V_m and P_m, where those of S_m have been set.
    pub fn solve<T: Field, A: Arithmetic<T>>(&self, values: &mut [Cx<T>]) {
        let wanted =
            (0..self.split).filter(|&index| matches!(self.ops[index], Op::Centred(_) | Op::Solution(_)));
        wanted.for_each(|index| self.perform::<T, A>(values, index, 1, &[]));
    }

    /// Finds the F_m from the steps.
    pub fn set_aside<T: Field, A: Arithmetic<T>>(&self, values: &mut [Cx<T>]) {
        for index in self.split..self.ops.len() {
            self.perform::<T, A>(values, index, self.places[index].length, &[]);
        }
    }

    /// Carries out one operation on the first `count` parts of each entry.
    #[inline]
    fn perform<T: Field, A: Arithmetic<T>>(
        &self,
        values: &mut [Cx<T>],
        index: usize,
        count: usize,
        p: &[Cx<T>],
    ) {
        if count == 0 {
            return;
        }
        let (n, Place { start, length }) = (self.order, self.places[index]);
        let (before, rest) = values.split_at_mut(start);
        let (out, after) = rest.split_at_mut(n * length);
        let operand = |a: usize| {
            let place = self.places[a];
            let all = if place.start < start {
                &before[place.start..]
            } else {
                &after[place.start - start - n * length..]
            };
            move |j: usize| &all[j * place.length..][..place.length]
        };
        let turned = |j: usize, shift: usize| if j + shift < n { j + shift } else { j + shift - n };
        let share = T::from_f64(1.0 / n as f64);
        macro_rules! each {
            (|$j:ident, $k:ident| $value:expr) => {
                for $j in 0..n {
                    for $k in 0..count {
                        out[$j * length + $k] = $value;
                    }
                }
            };
        }
        match self.ops[index] {
            Op::First => each!(|j, k| p[k].scale(T::from_f64(j as f64 - 0.5 * (n - 1) as f64))),
            Op::Sum(a, b) => {
                let (a, b) = (operand(a), operand(b));
                each!(|j, k| a(j)[k] + b(j)[k]);
            }
            Op::Difference(a, b) => {
                let (a, b) = (operand(a), operand(b));
                each!(|j, k| a(j)[k] - b(j)[k]);
            }
            Op::Derivative(a) => {
                let a = operand(a);
                each!(|j, k| A::lowered(a(j)[k + 1], k + 1));
            }
            Op::Product(a, b, shift) => {
                let (a, b) = (operand(a), operand(b));
                (0..n).for_each(|j| A::product(a(j), b(turned(j, shift)), &mut out[j * length..][..count]));
            }
            Op::Commutator(delta, x, shift) => {
                let (delta, x) = (operand(delta)(0), operand(x));
                (0..n).for_each(|j| A::product(delta, x(j), &mut out[j * length..][..count]));
                // The rotation by `shift` falls into cycles, and each is differenced in place.
                for (first, k) in
                    (0..num_integer::gcd(n, shift)).flat_map(|j| (0..count).map(move |k| (j, k)))
                {
                    let (kept, mut j) = (out[first * length + k], first);
                    while turned(j, shift) != first {
                        out[j * length + k] = out[turned(j, shift) * length + k] - out[j * length + k];
                        j = turned(j, shift);
                    }
                    out[j * length + k] = kept - out[j * length + k];
                }
            }
            op @ (Op::Mean(a) | Op::Centred(a)) => {
                let a = operand(a);
                for k in 0..count {
                    let mean = (1..n).fold(a(0)[k], |sum, j| sum + a(j)[k]).scale(share);
                    for j in 0..n {
                        out[j * length + k] = if matches!(op, Op::Mean(_)) { mean } else { a(j)[k] - mean };
                    }
                }
            }
            Op::Solution(v) => {
                let v = operand(v);
                for k in 0..count {
                    // The mean of x_j = x_0 − v_0 − … − v_{j−1} is zero.
                    let weighted = |j: usize| v(j)[k].mul_count(n - 1 - j);
                    let mut x = (1..n - 1).fold(weighted(0), |sum, j| sum + weighted(j)).scale(share);
                    for j in 0..n {
                        out[j * length + k] = x;
                        x -= v(j)[k];
                    }
                }
            }
        }
    }
}

/// The place of each result and the size of the array, if the values of `read` must last to the end.
fn allocate(ops: &[Op], read: &[usize], order: usize, terms: usize) -> (Vec<Place>, usize) {
    let (mut places, mut last_use) = (vec![Place::default(); ops.len()], vec![0; ops.len()]);
    read.iter().for_each(|&index| (places[index].length, last_use[index]) = (1, usize::MAX));
    for (index, op) in ops.iter().enumerate().rev() {
        let length = places[index].length;
        for operand in op.operands().filter(|_| length > 0) {
            let needed = length + usize::from(matches!(op, Op::Derivative(_)));
            places[operand].length = places[operand].length.max(needed);
            last_use[operand] = last_use[operand].max(index);
        }
    }
    let (mut free, mut size) = (vec![Vec::new(); terms + 1], 0);
    for (index, op) in ops.iter().enumerate() {
        let length = places[index].length;
        places[index].start = free[length].pop().unwrap_or_else(|| {
            size += order * length;
            size - order * length
        });
        for operand in op.operands() {
            if last_use[operand] == index {
                free[places[operand].length].push(places[operand].start);
                last_use[operand] = 0;
            }
        }
    }
    (places, size)
}

#[test]
fn each_step_needs_one_derivative_fewer() {
    let sequence = Sequence::new(4, 9);
    for (step, m) in sequence.steps.iter().zip(1..) {
        assert!(step.p.iter().all(|term| sequence.places[term.source].length == 9 - m + 1));
    }
}
