//! Every zero of an expression on an interval, found by enclosures and not by samples.

use titchmarsh_numbers::{Analytic, Field, Jet};

use crate::{Binary, Formula, FormulaError, Function, Interval, Op, Program};

/// Where the zeros never end, this many are listed.
pub const MAX_ZEROS: usize = 1024;
/// Where the sign at infinity stays open, the search ends this far out.
const SEARCH_LENGTH: f64 = 16384.0;
/// Intervals that one search may examine.
const MAX_CELLS: usize = 200_000;
/// Points that differ by less than this part of their size are one point.
const SAME_POINT: f64 = 1e-14;

/// A point of the half-line that can be had in any precision.
#[derive(Clone, Debug)]
pub struct Point {
    /// Its value as a double.
    pub x: f64,
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    Constant(Formula),
    /// A simple zero of this derivative of the formula.
    Zero(Formula, usize),
}

impl Point {
    /// The value of a formula without x.
    pub fn constant(formula: Formula) -> Result<Self, FormulaError> {
        let x = Program::new(&formula)?.as_constant();
        let x = x.ok_or_else(|| formula.fault_at(formula.root(), "this must not depend on x"))?;
        Ok(Self { x, source: Source::Constant(formula) })
    }

    /// The shortest decimal that rounds to a double.
    pub fn at(x: f64) -> Result<Self, FormulaError> {
        Self::constant(Formula::parse(&format!("{x:e}"))?.bind(&[])?)
    }

    /// The point in the precision of `T`.
    #[inline(never)]
    pub fn value<T: Analytic>(&self) -> Result<T, FormulaError> {
        let (formula, derivative) = match &self.source {
            Source::Constant(formula) => return Ok(Program::new(formula)?.value(T::zero())),
            Source::Zero(formula, derivative) => (formula, *derivative),
        };
        let program = Program::<T>::new(formula)?;
        if let Some((value, slope)) = program.as_line() {
            return Ok(-value / slope);
        }
        let mut x = T::from_f64(self.x);
        for _ in 0..=(T::BITS / 24).ilog2() {
            let jet = program.jet(x, T::one(), derivative + 2);
            let step =
                jet.coefficient(derivative) / jet.coefficient(derivative + 1).mul_count(derivative + 1);
            if !(step.magnitude() <= 1e-6 * self.x.abs()) {
                break;
            }
            x -= step;
        }
        Ok(x)
    }

    /// The point as a fraction, if it was typed as one.
    pub fn exact(&self) -> Option<crate::Rational64> {
        if let Source::Constant(formula) = &self.source {
            formula.nodes()[formula.root()].exact
        } else {
            None
        }
    }

    /// Whether `a` lies before `b` by more than rounding.
    pub fn precedes(a: f64, b: f64) -> bool {
        a + SAME_POINT * a.abs() < b
    }
}

/// The zeros of an expression inside an interval.
#[derive(Default)]
pub(crate) struct Zeros {
    /// In rising order.
    pub points: Vec<Point>,
    /// Where the search stopped, if that is short of infinity.
    pub horizon: Option<f64>,
}

impl Formula {
    /// The zeros strictly between `lo` and `hi`, which may be infinite. No singular point lies between.
    pub(crate) fn zeros(&self, lo: f64, hi: f64) -> Result<Zeros, FormulaError> {
        let mut found = Zeros::default();
        // A product vanishes where a factor does, and an exponential nowhere, though it may underflow.
        let mut factors = vec![false; self.nodes().len()];
        factors[self.root()] = true;
        let positive = self.positive_nodes();
        for (index, node) in self.nodes().iter().enumerate().rev() {
            use Function::{Asinh, Atan, Erf, Sinh, Sqrt, Tanh};
            match node.op {
                _ if !factors[index] || !node.varies || positive[index] => {}
                Op::Binary(Binary::Mul, a, b) => (factors[a], factors[b]) = (true, true),
                Op::Neg(a) | Op::Binary(Binary::Div | Binary::Pow, a, _) => factors[a] = true,
                Op::Call(Asinh | Atan | Erf | Sinh | Sqrt | Tanh, a) => factors[a] = true,
                _ => self.rooted_at(index).search(lo, hi, &mut found)?,
            }
        }
        let end = found.horizon.unwrap_or(hi);
        found.points.retain(|point| Point::precedes(lo, point.x) && Point::precedes(point.x, end));
        found.points.sort_by(|a, b| a.x.total_cmp(&b.x));
        found.points.dedup_by(|b, a| !Point::precedes(a.x, b.x));
        Ok(found)
    }

    /// The first place between `lo` and `hi` where a branch is not positive, if there is one.
    pub fn first_not_positive(&self, lo: f64, hi: f64) -> Result<Option<f64>, FormulaError> {
        let zero = self.zeros(lo, hi)?.points.first().map(|point| point.x);
        Ok(if self.sign_between(lo, zero.unwrap_or(hi))? > 0.0 { zero } else { Some(lo) })
    }

    /// The sign between two neighbouring zeros. Rounding or underflow may hide it at some points.
    pub(crate) fn sign_between(&self, lo: f64, hi: f64) -> Result<f64, FormulaError> {
        let reaches = [1.0 + lo.abs(), 1e-3, 30.0, 1e3, 1e100].into_iter();
        let mut signs = reaches.map(|reach| self.sign_at(lo + 0.4375 * (hi - lo).min(reach)));
        signs.find(|sign| *sign != Ok(0.0)).unwrap_or(Ok(0.0))
    }

    /// The nodes that are positive by their form.
    fn positive_nodes(&self) -> Vec<bool> {
        let mut positive: Vec<bool> = Vec::with_capacity(self.nodes().len());
        for node in self.nodes() {
            positive.push(match node.op {
                Op::Number(ref text) => &**text != "0",
                Op::Pi | Op::Call(Function::Exp | Function::Cosh | Function::Sech | Function::Erfc, _) => {
                    true
                }
                Op::Binary(Binary::Add | Binary::Mul | Binary::Div, a, b) => positive[a] && positive[b],
                Op::Binary(Binary::Pow, a, _) | Op::Call(Function::Sqrt, a) => positive[a],
                _ => false,
            });
        }
        positive
    }

    /// The sign at a point, or zero. Factors are taken one by one, since their product may underflow.
    fn sign_at(&self, x: f64) -> Result<f64, FormulaError> {
        let (positive, mut signs) = (self.positive_nodes(), Vec::<Option<f64>>::new());
        signs.resize(self.nodes().len(), None);
        self.sign_of(self.root(), x, &positive, &mut signs)
    }

    fn sign_of(
        &self,
        node: usize,
        x: f64,
        positive: &[bool],
        known: &mut [Option<f64>],
    ) -> Result<f64, FormulaError> {
        let sign = match (known[node], &self.nodes()[node].op) {
            (Some(sign), _) => sign,
            _ if positive[node] => 1.0,
            (_, &Op::Neg(a)) => -self.sign_of(a, x, positive, known)?,
            (_, &Op::Binary(Binary::Mul | Binary::Div, a, b)) => {
                self.sign_of(a, x, positive, known)? * self.sign_of(b, x, positive, known)?
            }
            _ => {
                let range = Program::<Interval>::new(&self.rooted_at(node))?.range(Interval::from_f64(x));
                if range.has_zero() { 0.0 } else { range.lo.signum() }
            }
        };
        known[node] = Some(sign);
        Ok(sign)
    }

    fn search(&self, lo: f64, hi: f64, found: &mut Zeros) -> Result<(), FormulaError> {
        let program = Program::<f64>::new(self)?;
        let point = |x: f64, derivative: usize| Point { x, source: Source::Zero(self.clone(), derivative) };
        if let Some((value, slope)) = program.as_line() {
            found.points.push(point(-value / slope, 0));
            return Ok(());
        }
        if program.as_constant().is_some() {
            return Ok(());
        }
        let mut search = Search { program, ranges: Program::new(self)?, cells: 0, suspects: Vec::new() };
        let definite = || search.ranges.first_tail(lo, |tail| tail.sign().is_some()).map(|tail| tail.from());
        let end = if hi.is_finite() { Some(hi) } else { definite() };
        let mut reached = end.unwrap_or(lo + SEARCH_LENGTH);
        if let Some(stop) = search.examine(lo, reached) {
            if end.is_some() || search.suspects.len() < MAX_ZEROS {
                let message =
                    format!("the sign of this changes too often, or cannot be told, near x = {stop:.6}");
                return Err(self.fault_at(self.root(), message));
            }
            reached = stop;
        }
        if end.is_none() {
            found.horizon = Some(found.horizon.map_or(reached, |other| other.min(reached)));
        }
        for &(a, b) in &search.suspects {
            let ends = [(a, lo), (b, reached)];
            if !ends.iter().any(|&(x, end)| x == end && search.is_flat(x)) {
                found.points.extend(search.locate(a, b).map(|(x, derivative)| point(x, derivative)));
            }
        }
        Ok(())
    }
}

struct Search {
    program: Program<f64>,
    ranges: Program<Interval>,
    cells: usize,
    /// Intervals with one zero or none, in rising order.
    suspects: Vec<(f64, f64)>,
}

impl Search {
    /// Whether the value at a point is lost in rounding.
    fn is_flat(&self, x: f64) -> bool {
        let range = self.ranges.range(Interval::from_f64(x));
        range.distance(0.0) <= 4.0 * range.width()
    }

    /// Lists the suspects in [a, b], or returns the place where the work ran out.
    fn examine(&mut self, a: f64, b: f64) -> Option<f64> {
        self.cells += 1;
        if self.cells > MAX_CELLS || self.suspects.len() > MAX_ZEROS {
            return Some(a);
        }
        let (cell, middle) = (Interval::between(a, b), 0.5 * (a + b));
        if !self.ranges.range(cell).has_zero() {
            return None;
        }
        let slope = self.ranges.jet(cell, Interval::one(), 2).coefficient(1);
        let centre = self.ranges.range(Interval::from_f64(middle));
        let change = slope * (cell - Interval::from_f64(middle));
        if !(centre + change).has_zero() {
            return None;
        }
        let is_noise = change.magnitude() <= centre.width() && centre.is_finite();
        if slope.has_zero() && !is_noise && b - a > SAME_POINT * middle.abs() + 1e-60 {
            return self.examine(a, middle).or_else(|| self.examine(middle, b));
        }
        let joins = self.is_flat(a);
        match self.suspects.last_mut() {
            Some(last) if last.1 == a && joins => last.1 = b,
            _ => self.suspects.push((a, b)),
        }
        None
    }

    /// The zero in a suspect, and 1 if the expression only touches zero there.
    fn locate(&self, a: f64, b: f64) -> Option<(f64, usize)> {
        (0..2).find_map(|derivative| {
            let at = |x: f64| -> Jet<f64> { self.program.jet(x, 1.0, derivative + 1) };
            let rising = |x: f64| at(x).coefficient(derivative) > 0.0;
            // An end may be singular itself.
            let (mut a, mut b) = (a + 1e-60, b);
            let start = rising(a);
            if rising(b) == start {
                return None;
            }
            while a < 0.5 * (a + b) && 0.5 * (a + b) < b {
                let middle = 0.5 * (a + b);
                *(if rising(middle) == start { &mut a } else { &mut b }) = middle;
            }
            let x = if start { b } else { a };
            (derivative == 0 || self.is_flat(x)).then_some((x, derivative))
        })
    }
}
