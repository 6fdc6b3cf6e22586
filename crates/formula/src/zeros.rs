//! Every zero of an expression on an interval, found by enclosures and not by samples.

use titchmarsh_numbers::{Analytic, Field, Jet, Real};

use crate::point::{Fine, SAME_POINT};
use crate::{Binary, Formula, FormulaError, Function, Interval, Op, Point, Program};

/// Where the zeros never end, this many are listed.
pub const MAX_ZEROS: usize = 1024;
/// Where the sign at infinity stays open, the search ends this far out.
const SEARCH_LENGTH: f64 = 16384.0;
/// Between points that differ by less than this part of their size, doubles may not see a sign.
const THIN: f64 = 1e-9;
/// A table that falls below zero by no more than this part of its greatest value does so by rounding.
const ROUNDED_TABLE: f64 = 1e-12;
/// A zero of a table that hides its sign over more than this part of x, or of the interval, is no single point.
const LEVEL_PIECE: f64 = 1e-5;
/// Intervals that one search may examine.
const MAX_CELLS: usize = 200_000;
/// The zeros of an expression inside an interval.
#[derive(Default)]
pub(crate) struct Zeros {
    /// In rising order.
    pub points: Vec<Point>,
    /// Where the search stopped, if that is short of infinity.
    pub horizon: Option<f64>,
}

impl Formula {
    /// The zeros strictly between a point and a later one, or infinity. No singular point lies between.
    pub(crate) fn zeros(&self, start: &Point, end: Option<&Point>) -> Result<Zeros, FormulaError> {
        let (lo, hi) = (start.x, end.map_or(f64::INFINITY, |end| end.x));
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
        let is_listed = |point: &Point| found.horizon.is_none_or(|horizon| Point::precedes(point.x, horizon));
        found.points.retain(|point| {
            is_listed(point)
                && start.compare(point).is_lt()
                && end.is_none_or(|end| point.compare(end).is_lt())
        });
        found.points.sort_by(Point::compare);
        found.points.dedup_by(|b, a| a.compare(b).is_eq());
        Ok(found)
    }

    /// The first place between two points where a branch is negative, or is zero though it `may_vanish` not.
    pub fn first_not_positive(
        &self,
        start: &Point,
        end: Option<&Point>,
        may_vanish: bool,
    ) -> Result<Option<f64>, FormulaError> {
        if may_vanish && self.is_tabulated() {
            // It may vanish between two knots, where no search could list its zeros.
            let range =
                Program::new(self)?.range(Interval::between(start.x, end.map_or(start.x, |end| end.x)));
            if range.lo >= -ROUNDED_TABLE * range.hi {
                return Ok(None);
            }
        }
        let zeros = self.zeros(start, end)?.points;
        let starts = std::iter::once(start).chain(&zeros);
        for (from, to) in starts.zip(zeros.iter().map(Some).chain([end])) {
            let sign = self.sign_between(from, to)?;
            if sign < 0.0 || !may_vanish && (sign == 0.0 || from.x > start.x) {
                return Ok(Some(from.x));
            }
        }
        Ok(None)
    }

    /// The sign between two neighbouring zeros. Rounding or underflow may hide it at some points.
    pub(crate) fn sign_between(&self, start: &Point, end: Option<&Point>) -> Result<f64, FormulaError> {
        let (lo, hi) = (start.x, end.map_or(f64::INFINITY, |end| end.x));
        if hi - lo <= THIN * lo.abs()
            && let Some((a, b)) = start.refined().zip(end.and_then(Point::refined))
        {
            return self.fine_sign((a.0 + b.0).div_count(2));
        }
        let reaches = [1.0 + lo.abs(), 1e-3, 30.0, 1e3, 1e100].into_iter();
        let mut signs = reaches.map(|reach| self.sign_at(lo + 0.4375 * (hi - lo).min(reach)));
        signs.find(|sign| *sign != Ok(0.0)).unwrap_or(Ok(0.0))
    }

    fn fine_sign(&self, x: Fine) -> Result<f64, FormulaError> {
        let value = Program::<Fine>::new(self)?.value(x);
        Ok(f64::from(value > Fine::zero()) - f64::from(value < Fine::zero()))
    }

    /// Whether the formula, which seems to touch zero at a point, crosses it twice there.
    fn dips_through(&self, point: &Point) -> bool {
        let depth = |(x, bits): (Fine, f64)| {
            let jet = Program::<Fine>::new(self).ok()?.jet(x, Fine::one(), 3);
            let square = -jet.value() / jet.coefficient(2);
            Some(square > Fine::zero() && square.log2_abs() > 2.0 * x.log2_abs() - bits)
        };
        point.refined().and_then(depth) == Some(true)
    }

    /// The nodes that are positive by their form.
    fn positive_nodes(&self) -> Vec<bool> {
        let mut positive: Vec<bool> = Vec::with_capacity(self.nodes().len());
        for node in self.nodes() {
            positive.push(match node.op {
                Op::Number(ref text) => &**text != "0" && node.op.seed().is_none(),
                Op::Binary(Binary::Add, a, b) if self.nodes()[b].op.seed().is_some() => positive[a],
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
        let point = |x: f64, derivative: usize| Point::zero_of(self, derivative, x);
        if let Some((value, slope)) = program.as_line() {
            found.points.push(point(-value / slope, 0));
            return Ok(());
        }
        if program.as_constant().is_some() {
            return Ok(());
        }
        let mut search =
            Search { program, ranges: Program::new(self)?, length: hi - lo, cells: 0, suspects: Vec::new() };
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
        let first = found.points.len();
        let too_thin = |x: f64| {
            self.fault_at(
                self.root(),
                format!(
                    "this changes its sign twice within rounding of x = {x}; write the layer as a < x < b"
                ),
            )
        };
        for &(a, b) in &search.suspects {
            let ends = [(a, lo), (b, reached)];
            if let Some(&(x, _)) = ends.iter().find(|&&(x, end)| x == end && search.is_flat(x)) {
                // It is the end itself, unless more digits tell them apart.
                found.points.extend(Some(point(x, 0)).filter(|point| point.refined().is_some()));
            } else if let Some((x, derivative)) = search.locate(a, b) {
                if derivative == 1 && self.dips_through(&point(x, 1)) {
                    return Err(too_thin(x));
                }
                found.points.extend((derivative == 0 || search.is_flat(x)).then(|| point(x, derivative)));
            }
        }
        let mut close =
            found.points[first..].windows(2).filter(|pair| !Point::precedes(pair[0].x, pair[1].x));
        close
            .find(|pair| self.dips_through(&point(pair[0].x, 1)))
            .map_or(Ok(()), |pair| Err(too_thin(pair[0].x)))
    }
}

struct Search {
    program: Program<f64>,
    ranges: Program<Interval>,
    /// That of the interval.
    length: f64,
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
        let knots = self.ranges.knot_count(cell);
        // Unlike a formula, a table may vanish on a whole piece and nowhere else.
        let is_wide =
            knots > 1 || self.ranges.is_tabulated() && b - a > LEVEL_PIECE * middle.abs().max(self.length);
        if is_wide && [a, a.midpoint(middle), middle, b].iter().all(|&x| self.is_flat(x)) {
            return Some(a);
        }
        let slope = if knots > 0 {
            Interval::ENTIRE
        } else {
            self.ranges.jet(cell, Interval::one(), 2).coefficient(1)
        };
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

    /// The zero in a suspect and 0, or else its extreme point and 1.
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
            Some((if start { b } else { a }, derivative))
        })
    }
}
