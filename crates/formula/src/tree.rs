//! The expression graph of a formula.

use std::ops::Range;
use std::sync::Arc;

use num_rational::Rational64;
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub, Zero};

use crate::error::FormulaError;
use crate::spline::Spline;

/// The most operations that definitions and conditions may expand a formula to.
const MAX_NODES: usize = 16_384;

/// A function of one argument. The others that a formula may call are read in terms of these and [`Op::If`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Function {
    Exp,
    Log,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Sech,
    Asinh,
    Erf,
    Erfc,
}

impl Function {
    /// Every function.
    pub const ALL: [Self; 14] = {
        use Function::*;
        [Exp, Log, Sqrt, Sin, Cos, Tan, Atan, Sinh, Cosh, Tanh, Sech, Asinh, Erf, Erfc]
    };

    /// Its name in a formula.
    pub fn name(self) -> &'static str {
        [
            "exp", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "sech", "asinh",
            "erf", "erfc",
        ][self as usize]
    }
}

/// An operation on two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

/// One operation. Operands are indices of earlier nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    /// An unsigned decimal literal, such as `0.5` or `1e-3`.
    Number(Arc<str>),
    /// The circle constant.
    Pi,
    /// The imaginary unit, which only [`Formula::bind_complex`] brings in.
    ImaginaryUnit,
    /// The variable.
    X,
    /// A parameter that has no value yet.
    Name(Arc<str>),
    /// Unary minus.
    Neg(usize),
    /// An operation on two operands.
    Binary(Binary, usize, usize),
    /// A function.
    Call(Function, usize),
    /// A table. Its argument must be linear in x between the choices.
    Table(Spline, usize),
    /// A number of a piece of a table: its coefficients in turn, its first knot, or its width.
    Datum(Spline, u32, u32),
    /// A choice by the sign of an expression.
    If {
        /// The expression whose sign decides.
        negative: usize,
        /// The value where it is negative.
        then: usize,
        /// The value elsewhere.
        otherwise: usize,
    },
}

impl Op {
    /// The same operation on other operands.
    pub(crate) fn map(&self, mut f: impl FnMut(usize) -> usize) -> Self {
        match *self {
            Self::Neg(a) => Self::Neg(f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Call(function, a) => Self::Call(function, f(a)),
            Self::Table(ref spline, a) => Self::Table(spline.clone(), f(a)),
            Self::If { negative, then, otherwise } => {
                Self::If { negative: f(negative), then: f(then), otherwise: f(otherwise) }
            }
            _ => self.clone(),
        }
    }

    /// The operands.
    pub fn operands(&self) -> impl Iterator<Item = usize> + use<> {
        let (all, count) = match *self {
            Self::Neg(a) | Self::Call(_, a) | Self::Table(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::If { negative, then, otherwise } => ([negative, then, otherwise], 3),
            _ => ([0; 3], 0),
        };
        all.into_iter().take(count)
    }
}

/// An operation and the text that it came from.
#[derive(Clone, Debug)]
pub struct Node {
    /// The operation.
    pub op: Op,
    /// Its bytes in the text.
    pub span: Range<usize>,
    /// Whether it depends on x.
    pub varies: bool,
    /// Its exact value, if it is a constant fraction with small terms.
    pub exact: Option<Rational64>,
}

/// How the text of a whole formula was read. Its parts keep none of this.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    /// Whether the reading may change once the parameters are known.
    pub is_provisional: bool,
    /// The variable that a heading such as `V(r) =` names.
    pub variable: Option<Arc<str>>,
    /// A name without a value that was taken for the variable.
    pub inferred: Option<Arc<str>>,
    /// A parameter with a name that is usual for the variable.
    pub fixed: Option<Arc<str>>,
    pub notes: Vec<String>,
}

/// An expression in x. Operands come before their operations, equal parts are shared, and the last
/// node is the whole.
#[derive(Clone, Debug)]
pub struct Formula {
    text: Arc<str>,
    nodes: Vec<Node>,
    reading: Option<Arc<Reading>>,
}

impl Formula {
    pub(crate) fn empty(text: Arc<str>) -> Self {
        Self { text, nodes: Vec::new(), reading: None }
    }

    pub(crate) fn reading(&self) -> &Reading {
        static PLAIN: Reading =
            Reading { is_provisional: false, variable: None, inferred: None, fixed: None, notes: Vec::new() };
        self.reading.as_deref().unwrap_or(&PLAIN)
    }

    pub(crate) fn read_as(self, reading: Reading) -> Self {
        Self { reading: (reading != Reading::default()).then(|| reading.into()), ..self }
    }

    /// The text that was parsed. A part or a branch keeps the text of the whole.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The nodes, operands first.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The index of the last node, which is the whole formula.
    pub fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    /// Whether the value depends on x.
    pub fn varies(&self) -> bool {
        self.nodes[self.root()].varies
    }

    /// Whether some operation could have a singular point.
    pub fn can_be_singular(&self) -> bool {
        let is_polynomial =
            |exponent: &Node| exponent.exact.is_some_and(|e| e.is_integer() && *e.numer() >= 0);
        self.nodes.iter().any(|node| match node.op {
            Op::Binary(Binary::Div, _, divisor) => self.nodes[divisor].varies,
            Op::Binary(Binary::Pow, base, exponent) => {
                self.nodes[base].varies && !is_polynomial(&self.nodes[exponent])
            }
            Op::Call(Function::Log | Function::Sqrt | Function::Tan, argument) => self.nodes[argument].varies,
            _ => false,
        })
    }

    /// One over this formula.
    pub fn reciprocal(&self) -> Self {
        let (mut inverse, span) = (self.clone(), self.nodes[self.root()].span.clone());
        let one = inverse.append(Op::Number("1".into()), span.clone());
        inverse.append(Op::Binary(Binary::Div, one, self.root()), span);
        inverse
    }

    /// An error at these bytes of the text.
    pub fn fault(&self, span: Range<usize>, message: impl Into<String>) -> FormulaError {
        FormulaError::new(&self.text, span, message)
    }

    /// An error at a node.
    pub fn fault_at(&self, node: usize, message: impl Into<String>) -> FormulaError {
        self.fault(self.nodes[node].span.clone(), message)
    }

    /// Copies the value of a name in, as if it stood at `span`, and returns its root. An `argument` takes the
    /// place of its variable.
    pub(crate) fn substitute(
        &mut self,
        value: &Self,
        argument: Option<usize>,
        span: &Range<usize>,
    ) -> Result<usize, FormulaError> {
        let mut moved = Vec::with_capacity(value.nodes.len());
        for node in &value.nodes {
            let replaced = argument.filter(|_| node.op == Op::X);
            moved.push(
                replaced.unwrap_or_else(|| self.push(node.op.map(|operand| moved[operand]), span.clone())),
            );
        }
        if value.varies() {
            self.check_size(span)?;
        }
        Ok(moved[value.root()])
    }

    pub(crate) fn check_size(&self, span: &Range<usize>) -> Result<(), FormulaError> {
        let message =
            || format!("written out, the formula has more than the limit of {MAX_NODES} operations");
        if self.nodes.len() <= MAX_NODES { Ok(()) } else { Err(self.fault(span.clone(), message())) }
    }

    /// The part of the formula at a node.
    pub fn rooted_at(&self, root: usize) -> Self {
        self.branch(root, |_| None)
    }

    /// The part at `root`, with each [`Op::If`] for which `choice` names an operand replaced by it.
    pub fn branch(&self, root: usize, choice: impl Fn(usize) -> Option<usize>) -> Self {
        let mut used = vec![false; root + 1];
        used[root] = true;
        for index in (0..=root).rev() {
            match choice(index) {
                _ if !used[index] => {}
                Some(chosen) => used[chosen] = true,
                None => self.nodes[index].op.operands().for_each(|operand| used[operand] = true),
            }
        }
        let mut part = Self::empty(self.text.clone());
        let mut moved = vec![0; root + 1];
        for (index, node) in self.nodes[..=root].iter().enumerate().filter(|(index, _)| used[*index]) {
            moved[index] = match choice(index) {
                Some(chosen) => moved[chosen],
                None => part.append(node.op.map(|operand| moved[operand]), node.span.clone()),
            };
        }
        part
    }

    /// Adds a node unless it is there already, and returns its index.
    pub(crate) fn push(&mut self, op: Op, span: Range<usize>) -> usize {
        self.nodes.iter().position(|node| node.op == op).unwrap_or_else(|| self.append(op, span))
    }

    fn append(&mut self, op: Op, span: Range<usize>) -> usize {
        let varies = op == Op::X || op.operands().any(|operand| self.nodes[operand].varies);
        let exact = self.exact_value(&op).filter(|value| *value.numer() > i64::MIN);
        self.nodes.push(Node { op, span, varies, exact });
        self.root()
    }

    fn exact_value(&self, op: &Op) -> Option<Rational64> {
        match *op {
            Op::Number(ref literal) => {
                let (mantissa, exponent) = literal.split_once('e').unwrap_or((literal, "0"));
                let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
                let fraction = fraction.trim_end_matches('0');
                let append = |sum: i64, digit: u8| sum.checked_mul(10)?.checked_add(i64::from(digit - b'0'));
                let digits = whole.bytes().chain(fraction.bytes()).try_fold(0, append)?;
                let shift = exponent.parse::<i32>().ok()?.checked_sub(fraction.len() as i32)?;
                let power = 10i64.checked_pow(shift.unsigned_abs())?;
                Some(if shift < 0 {
                    Rational64::new(digits, power)
                } else {
                    digits.checked_mul(power)?.into()
                })
            }
            Op::Neg(a) => Some(-self.nodes[a].exact?),
            Op::Binary(op, a, b) => {
                let (a, b) = (self.nodes[a].exact?, self.nodes[b].exact?);
                match op {
                    Binary::Add => a.checked_add(&b),
                    Binary::Sub => a.checked_sub(&b),
                    Binary::Mul => a.checked_mul(&b),
                    Binary::Div if !b.is_zero() => a.checked_div(&b),
                    Binary::Pow if b.is_integer() => {
                        let power = u32::try_from(*b.numer()).ok()?;
                        Some(Rational64::new(a.numer().checked_pow(power)?, a.denom().checked_pow(power)?))
                    }
                    Binary::Div | Binary::Pow => None,
                }
            }
            _ => None,
        }
    }
}
