//! A formula compiled for one scalar, and its evaluation on any kind of value.

use std::mem::discriminant;

use num_rational::Rational64;
use smallvec::SmallVec;
use titchmarsh_numbers::{Analytic, Jet};

use crate::{Binary, Formula, FormulaError, Function, Op, Spline};

pub(crate) const NOT_LINEAR: &str =
    "the argument of a table must be linear in x, as in V(2*x - 1) or V(abs(x))";

/// Whole exponents up to this size are taken by repeated squaring, which allows a negative base.
const MAX_WHOLE_POWER: i64 = 1 << 30;
/// A part of a formula that is repeated within this many nodes is evaluated once.
const LOOK_BACK: usize = 64;

/// What a [`Program`] can run on: jets, enclosures, or series in a root of x.
#[expect(missing_docs, reason = "the names say it")]
pub trait Value<T>: Sized {
    fn constant(value: T) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;
    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self {
        self.times(&other.whole_power(-1))
    }
    fn whole_power(&self, exponent: i32) -> Self;
    /// A constant power of a positive base. `exact` is the exponent as a fraction, if it is one.
    fn power(&self, exponent: T, exact: Option<Rational64>) -> Self;
    fn apply(&self, function: Function) -> Self;
}

/// The index of a number of a program.
type Number = usize;

/// One step of a program. Its other operands are indices of earlier steps.
#[derive(Clone, Copy, Debug)]
enum Step {
    Constant(Number),
    /// `value + slope t`.
    Line(Number, Number),
    Neg(usize),
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    Div(usize, usize),
    WholePower(usize, i32),
    Power(usize, Number, Option<Rational64>),
    Call(Function, usize),
    /// The index of a [`Lookup`].
    Table(usize),
}

/// A table at `value + slope t`.
type Lookup = (Spline, Number, Number);

impl Step {
    fn operands(&mut self) -> impl Iterator<Item = &mut usize> {
        let (first, second) = match self {
            Self::Constant(_) | Self::Line(..) | Self::Table(_) => (None, None),
            Self::Neg(a) | Self::WholePower(a, _) | Self::Power(a, ..) | Self::Call(_, a) => (Some(a), None),
            Self::Add(a, b) | Self::Sub(a, b) | Self::Mul(a, b) | Self::Div(a, b) => (Some(a), Some(b)),
        };
        first.into_iter().chain(second)
    }

    /// The value and the slope of a constant or a line.
    fn line(self) -> Option<(Number, Number)> {
        match self {
            Self::Constant(value) => Some((value, ZERO)),
            Self::Line(value, slope) => Some((value, slope)),
            _ => None,
        }
    }

    /// A constant or a line under a linear map.
    fn map_line(self, mut map: impl FnMut(Number) -> Number) -> Option<Self> {
        match self {
            Self::Constant(value) => Some(Self::Constant(map(value))),
            Self::Line(value, slope) => Some(Self::Line(map(value), map(slope))),
            _ => None,
        }
    }
}

/// A formula without choices, as a function of t = x − anchor, with its constant and linear parts
/// worked out in the scalar `T`.
#[derive(Clone, Debug)]
pub struct Program<T> {
    steps: Vec<Step>,
    numbers: Vec<T>,
    tables: Vec<Lookup>,
}

/// The numbers that every program starts with.
const ZERO: Number = 0;
const ONE: Number = 1;
const ANCHOR: Number = 2;

/// The numbers of a program in any scalar, so that there is one [`Compiler`] for all.
trait Numbers {
    /// Adds the value of a literal, of π or of i, if the scalar has it.
    fn literal(&mut self, op: &Op) -> Option<Number>;
    /// Adds the value of a table.
    fn look_up(&mut self, spline: &Spline, a: Number) -> Number;
    /// Adds the result of a step whose operands are numbers.
    fn evaluate(&mut self, step: Step) -> Number;
    fn is_zero(&self, a: Number) -> bool;
    fn is_finite(&self, a: Number) -> bool;
    fn is_positive(&self, a: Number) -> bool;
    fn cancels(&self, sum: Number, term: Number) -> bool;
}

impl<T: Analytic> Numbers for Vec<T> {
    fn literal(&mut self, op: &Op) -> Option<Number> {
        self.push(match op {
            Op::Number(text) => T::from_decimal(text)?,
            Op::Pi => T::pi(),
            Op::Datum(spline, piece, k) => spline.number(*piece as usize, *k as usize),
            _ => T::imaginary_unit()?,
        });
        Some(self.len() - 1)
    }
    fn look_up(&mut self, spline: &Spline, a: Number) -> Number {
        self.push(spline.value(self[a]));
        self.len() - 1
    }
    fn evaluate(&mut self, step: Step) -> Number {
        self.push(match step {
            Step::Constant(a) | Step::Line(a, _) => self[a],
            Step::Neg(a) => -self[a],
            Step::Add(a, b) => self[a] + self[b],
            Step::Sub(a, b) => self[a] + -self[b],
            Step::Mul(a, b) => self[a] * self[b],
            Step::Div(a, b) => self[a] / self[b],
            Step::WholePower(a, exponent) => self[a].powi(exponent),
            Step::Power(a, exponent, _) => self[a].pow(self[exponent]),
            Step::Call(function, a) => Jet::constant(self[a]).apply(function).value(),
            Step::Table(_) => T::from_f64(f64::NAN),
        });
        self.len() - 1
    }
    fn is_zero(&self, a: Number) -> bool {
        self[a].is_zero()
    }
    fn is_finite(&self, a: Number) -> bool {
        self[a].is_finite()
    }
    fn is_positive(&self, a: Number) -> bool {
        // The midpoint of a ball speaks for it only if it has a reciprocal.
        self[a].to_f64() > 0.0 && self[a].recip().is_finite()
    }
    fn cancels(&self, sum: Number, term: Number) -> bool {
        cancels(self[sum], self[term])
    }
}

/// Whether `sum` is no more than the rounding error of adding numbers of the size of `term`.
pub(crate) fn cancels<T: Analytic>(sum: T, term: T) -> bool {
    !T::ENCLOSES
        && sum.magnitude() <= 1e-12 * term.magnitude()
        && (sum * T::from_f64(2.0).powi(T::BITS as i32 - 6)).magnitude() <= term.magnitude()
}

struct Compiler<'a> {
    steps: Vec<Step>,
    numbers: &'a mut dyn Numbers,
    tables: &'a mut Vec<Lookup>,
    /// Whether a line that vanishes at the anchor to within rounding is made to vanish exactly.
    snaps: bool,
}

impl Compiler<'_> {
    fn compile(mut self, formula: &Formula) -> Result<Vec<Step>, FormulaError> {
        let mut placed: Vec<usize> = Vec::with_capacity(formula.nodes().len());
        for (index, node) in formula.nodes().iter().enumerate() {
            let in_steps = |op: &Op| op.map(|operand| placed[operand]);
            let is_repeated = |&earlier: &usize| {
                let other = &formula.nodes()[earlier].op;
                discriminant(other) == discriminant(&node.op) && in_steps(other) == in_steps(&node.op)
            };
            if let Some(earlier) = (index.saturating_sub(LOOK_BACK)..index).find(is_repeated) {
                placed.push(placed[earlier]);
                continue;
            }
            if let Op::Binary(Binary::Add, value, seed) = node.op
                && formula.nodes()[seed].op.seed().is_some()
            {
                placed.push(placed[value]);
                continue;
            }
            let fault = |message: &str| formula.fault_at(index, message);
            let step = match node.op {
                Op::Number(_) | Op::Pi | Op::ImaginaryUnit | Op::Datum(..) => {
                    let message = if node.op == Op::ImaginaryUnit { "not real" } else { "bad number" };
                    Step::Constant(self.numbers.literal(&node.op).ok_or_else(|| fault(message))?)
                }
                Op::X => Step::Line(ANCHOR, ONE),
                Op::Name(_) => return Err(fault("this has no value here")),
                Op::If { .. } => return Err(fault("abs, min, max and if are not allowed here")),
                Op::Neg(a) => Step::Neg(placed[a]),
                Op::Call(function, a) => Step::Call(function, placed[a]),
                Op::Table(ref spline, a) => match self.steps[placed[a]] {
                    Step::Constant(argument) => match self.numbers.look_up(spline, argument) {
                        value if self.numbers.is_finite(value) => Step::Constant(value),
                        _ => {
                            let [first, last] = spline.ends();
                            return Err(fault(&format!(
                                "the table runs from {first} to {last}, and is never extrapolated"
                            )));
                        }
                    },
                    Step::Line(value, slope) => {
                        self.tables.push((spline.clone(), value, slope));
                        Step::Table(self.tables.len() - 1)
                    }
                    _ => return Err(fault(NOT_LINEAR)),
                },
                Op::Binary(Binary::Add, a, b) => Step::Add(placed[a], placed[b]),
                Op::Binary(Binary::Sub, a, b) => Step::Sub(placed[a], placed[b]),
                Op::Binary(Binary::Mul, a, b) => Step::Mul(placed[a], placed[b]),
                Op::Binary(Binary::Div, a, b) => Step::Div(placed[a], placed[b]),
                Op::Binary(Binary::Pow, a, b) => match formula.nodes()[a].op {
                    // e^u, without the rounding of log e.
                    Op::Call(Function::Exp, c)
                        if formula.nodes()[c].exact.is_some() && formula.nodes()[b].varies =>
                    {
                        Step::Call(Function::Exp, self.push(Step::Mul(placed[b], placed[c])))
                    }
                    _ => self.power(placed[a], placed[b], formula.nodes()[b].exact),
                },
            };
            let place = self.push(step);
            match self.steps[place] {
                Step::Constant(c) | Step::Line(c, _) | Step::Line(_, c) if !self.numbers.is_finite(c) => {
                    return Err(fault("this is undefined, or too large"));
                }
                _ => placed.push(place),
            }
        }
        Ok(self.pruned(placed[formula.root()]))
    }

    fn power(&mut self, base: usize, exponent: usize, exact: Option<Rational64>) -> Step {
        match (self.steps[exponent], exact) {
            (_, Some(whole)) if whole.is_integer() && whole.numer().abs() <= MAX_WHOLE_POWER => {
                Step::WholePower(base, *whole.numer() as i32)
            }
            (Step::Constant(value), _) => Step::Power(base, value, exact),
            _ => {
                let log = self.push(Step::Call(Function::Log, base));
                Step::Call(Function::Exp, self.push(Step::Mul(exponent, log)))
            }
        }
    }

    /// Adds a step, folded to a constant or a line where it is one.
    fn push(&mut self, step: Step) -> usize {
        let folded = self.fold(step).unwrap_or(step);
        self.steps.push(folded);
        self.steps.len() - 1
    }

    fn fold(&mut self, step: Step) -> Option<Step> {
        use Step::*;
        let Self { steps, numbers, snaps, .. } = self;
        let constant = |index: usize| if let Constant(c) = steps[index] { Some(c) } else { None };
        Some(match step {
            Power(a, e, _) if numbers.is_zero(constant(a)?) && numbers.is_positive(e) => Constant(ZERO),
            Call(Function::Sqrt, a) if numbers.is_zero(constant(a)?) => Constant(ZERO),
            WholePower(a, 1) if matches!(steps[a], Constant(_) | Line(..)) => steps[a],
            Power(a, exponent, exact) => Constant(numbers.evaluate(Power(constant(a)?, exponent, exact))),
            WholePower(a, exponent) => Constant(numbers.evaluate(WholePower(constant(a)?, exponent))),
            Call(function, a) => Constant(numbers.evaluate(Call(function, constant(a)?))),
            Neg(a) => steps[a].map_line(|c| numbers.evaluate(Neg(c)))?,
            Add(a, b) | Sub(a, b) => {
                let ((value, slope), (other, other_slope)) = (steps[a].line()?, steps[b].line()?);
                let combine = if matches!(step, Sub(..)) { Sub } else { Add };
                let sum = numbers.evaluate(combine(value, other));
                match numbers.evaluate(combine(slope, other_slope)) {
                    slope if numbers.is_zero(slope) => Constant(sum),
                    slope => Line(if *snaps && numbers.cancels(sum, value) { ZERO } else { sum }, slope),
                }
            }
            Mul(a, b) => match (steps[a], steps[b]) {
                (Constant(a), Constant(b)) => Constant(numbers.evaluate(Mul(a, b))),
                (Constant(c), _) | (_, Constant(c)) if numbers.is_zero(c) => Constant(c),
                (Constant(c), other) | (other, Constant(c)) => {
                    other.map_line(|a| numbers.evaluate(Mul(a, c)))?
                }
                _ => return None,
            },
            Div(a, b) => constant(b).and_then(|c| steps[a].map_line(|a| numbers.evaluate(Div(a, c))))?,
            Constant(_) | Line(..) | Table(_) => return None,
        })
    }

    /// Drops the steps that folding has made idle.
    fn pruned(mut self, root: usize) -> Vec<Step> {
        let mut used = vec![false; root + 1];
        used[root] = true;
        for index in (0..=root).rev() {
            if used[index] {
                self.steps[index].operands().for_each(|operand| used[*operand] = true);
            }
        }
        let (mut moved, mut count) = (vec![0; root + 1], 0);
        for index in (0..=root).filter(|&index| used[index]) {
            self.steps[index].operands().for_each(|operand| *operand = moved[*operand]);
            self.steps[count] = self.steps[index];
            moved[index] = count;
            count += 1;
        }
        self.steps.truncate(count);
        self.steps
    }
}

impl<T: Analytic> Program<T> {
    /// Compiles a formula as a function of x. It must have no open name and no `if`.
    pub fn new(formula: &Formula) -> Result<Self, FormulaError> {
        Self::compile(formula, None)
    }

    /// Compiles a formula as a function of t = x − anchor.
    ///
    /// A linear part that vanishes at the anchor to within rounding is made to vanish exactly, so that
    /// `1/sqrt(x - 0.1)` can be followed all the way to its singular point.
    pub fn about(formula: &Formula, anchor: T) -> Result<Self, FormulaError> {
        Self::compile(formula, Some(anchor))
    }

    #[inline(never)]
    fn compile(formula: &Formula, anchor: Option<T>) -> Result<Self, FormulaError> {
        let (size, snaps) = (formula.nodes().len(), anchor.is_some());
        let mut numbers = Vec::with_capacity(2 * size + 3);
        numbers.extend([T::zero(), T::one(), anchor.unwrap_or_else(T::zero)]);
        let (steps, mut tables) = (Vec::with_capacity(size), Vec::new());
        let steps = Compiler { steps, numbers: &mut numbers, tables: &mut tables, snaps }.compile(formula)?;
        Ok(Self { steps, numbers, tables })
    }

    /// The value, if it does not depend on x.
    pub fn as_constant(&self) -> Option<T> {
        if let [Step::Constant(value)] = self.steps[..] { Some(self.numbers[value]) } else { None }
    }

    /// The value at t = 0 and the slope, if the formula is linear in x.
    pub fn as_line(&self) -> Option<(T, T)> {
        if let [Step::Line(a, b)] = self.steps[..] { Some((self.numbers[a], self.numbers[b])) } else { None }
    }

    /// The number of operations that one evaluation takes.
    pub fn cost(&self) -> usize {
        self.steps.len()
    }

    /// Evaluates the formula. `line(value, slope)` is to give `value + slope t`. A table is undefined.
    pub fn run<V: Value<T>>(&self, line: impl Fn(T, T) -> V) -> V {
        self.run_with(line, &|_, _, _| V::constant(T::from_f64(f64::NAN)))
    }

    /// Each table that is called, with the value at t = 0 and the slope of its argument.
    pub(crate) fn tables(&self) -> impl Iterator<Item = (&Spline, T, T)> {
        self.tables.iter().map(|(spline, value, slope)| (spline, self.numbers[*value], self.numbers[*slope]))
    }

    /// Whether it has knots.
    pub fn is_tabulated(&self) -> bool {
        !self.tables.is_empty()
    }

    /// The same, where `table(spline, value, slope)` is to give the spline at such a line.
    #[inline]
    pub(crate) fn run_with<V: Value<T>>(
        &self,
        line: impl Fn(T, T) -> V,
        table: &dyn Fn(&Spline, T, T) -> V,
    ) -> V {
        let mut values: SmallVec<[V; 16]> = SmallVec::with_capacity(self.steps.len());
        for step in &self.steps {
            values.push(match *step {
                Step::Constant(value) => V::constant(self.numbers[value]),
                Step::Line(value, slope) => line(self.numbers[value], self.numbers[slope]),
                Step::Neg(a) => values[a].negated(),
                Step::Add(a, b) => values[a].plus(&values[b]),
                Step::Sub(a, b) => values[a].minus(&values[b]),
                Step::Mul(a, b) => values[a].times(&values[b]),
                Step::Div(a, b) => values[a].over(&values[b]),
                Step::WholePower(a, exponent) => values[a].whole_power(exponent),
                Step::Power(a, exponent, exact) => values[a].power(self.numbers[exponent], exact),
                Step::Call(function, a) => values[a].apply(function),
                Step::Table(index) => {
                    let (spline, value, slope) = &self.tables[index];
                    table(spline, self.numbers[*value], self.numbers[*slope])
                }
            });
        }
        values.swap_remove(self.steps.len() - 1)
    }

    /// The first `length` Taylor coefficients in s of the formula at t = centre + step s. Of a table they are
    /// those of the piece that holds the centre.
    #[inline(never)]
    pub fn jet(&self, centre: T, step: T, length: usize) -> Jet<T> {
        self.run_with(
            |value, slope| Jet::line(value + slope * centre, slope * step, length),
            &|spline, value, slope| spline.jet(value + slope * centre, slope * step, length),
        )
    }

    /// The value at one t.
    pub fn value(&self, t: T) -> T {
        self.jet(t, T::zero(), 1).value()
    }
}

impl<T: Analytic> Value<T> for Jet<T> {
    fn constant(value: T) -> Self {
        Jet::constant(value)
    }
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn minus(&self, other: &Self) -> Self {
        self - other
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    fn whole_power(&self, exponent: i32) -> Self {
        self.powi(exponent)
    }
    fn power(&self, exponent: T, exact: Option<Rational64>) -> Self {
        let power = self.pow(exponent);
        // Doubles have no guard bits, and the rounding of an exponent such as 1.9 grows with log x. So it is undone.
        let Some(exact) = exact.filter(|_| T::BITS == f64::MANTISSA_DIGITS) else { return power };
        let (above, below) = (*exact.numer() as f64, *exact.denom() as f64);
        let lost = (-exponent.to_f64()).mul_add(below, above) / below;
        let change = if lost == 0.0 { 0.0 } else { lost * self.value().magnitude().ln() };
        if (f64::EPSILON..1e-9).contains(&change.abs()) {
            power.scale(T::from_f64(1.0 + change))
        } else {
            power
        }
    }
    #[inline(never)]
    fn apply(&self, function: Function) -> Self {
        match function {
            Function::Exp => self.exp(),
            Function::Log => self.ln(),
            Function::Sqrt => self.sqrt(),
            Function::Sin => self.sin_cos().0,
            Function::Cos => self.sin_cos().1,
            Function::Tan => {
                let (sin, cos) = self.sin_cos();
                &sin / &cos
            }
            Function::Atan => self.atan(),
            Function::Sinh => self.sinh_cosh().0,
            Function::Cosh => self.sinh_cosh().1,
            Function::Tanh => self.tanh_sech().0,
            Function::Sech => self.tanh_sech().1,
            Function::Asinh => self.asinh(),
            Function::Erf => self.erf_erfc().0,
            Function::Erfc => self.erf_erfc().1,
        }
    }
}
