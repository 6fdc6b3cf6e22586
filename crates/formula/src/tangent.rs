//! The derivative of a formula by a parameter, as another formula: forward differentiation of its graph.
//!
//! A bound formula has no names left. So a parameter that is to be differentiated by gets a seed: a zero that is added to
//! its value, and that is spelled as no other literal is. Whatever is made from the formula then keeps the seed.

use std::ops::Range;

use crate::{Binary, Formula, FormulaError, Function, Op, Program};

impl Op {
    /// The number of the seed that this is.
    pub(crate) fn seed(&self) -> Option<usize> {
        let Self::Number(text) = self else { return None };
        text.strip_prefix("0.0").filter(|rest| rest.bytes().all(|byte| byte == b'0')).map(str::len)
    }
}

/// Adds nodes to a formula. `None` stands for a derivative that is zero by its form.
struct Writer {
    formula: Formula,
    span: Range<usize>,
}

impl Writer {
    fn push(&mut self, op: Op) -> usize {
        self.formula.push(op, self.span.clone())
    }

    fn number(&mut self, literal: &str) -> usize {
        self.push(Op::Number(literal.into()))
    }

    fn binary(&mut self, op: Binary, a: usize, b: usize) -> usize {
        let is_one =
            |node: usize| matches!(&self.formula.nodes()[node].op, Op::Number(text) if &**text == "1");
        match op {
            Binary::Mul if is_one(a) => b,
            Binary::Mul if is_one(b) => a,
            _ => self.push(Op::Binary(op, a, b)),
        }
    }

    fn times(&mut self, change: Option<usize>, factor: impl FnOnce(&mut Self) -> usize) -> Option<usize> {
        let (change, factor) = (change?, factor(self));
        Some(self.binary(Binary::Mul, change, factor))
    }

    fn combined(&mut self, op: Binary, a: Option<usize>, b: Option<usize>) -> Option<usize> {
        match (a, b) {
            (Some(a), Some(b)) => Some(self.binary(op, a, b)),
            (None, Some(b)) if op == Binary::Sub => Some(self.push(Op::Neg(b))),
            _ => a.or(b),
        }
    }

    /// 1 + u², or a power of that.
    fn one_plus_square(&mut self, u: usize, is_root: bool) -> usize {
        let (one, square) = (self.number("1"), self.binary(Binary::Mul, u, u));
        let sum = self.binary(Binary::Add, one, square);
        if is_root { self.push(Op::Call(Function::Sqrt, sum)) } else { sum }
    }

    /// The change of f = function(u), for a change of u.
    fn of_call(&mut self, function: Function, [f, u]: [usize; 2], change: usize) -> usize {
        use Function::*;
        let call = |own: &mut Self, function: Function| own.push(Op::Call(function, u));
        let (op, factor) = match function {
            Exp => (Binary::Mul, f),
            Log => (Binary::Div, u),
            Sqrt => (Binary::Div, self.binary(Binary::Add, f, f)),
            Sin => (Binary::Mul, call(self, Cos)),
            Cos => (Binary::Mul, call(self, Sin)),
            Tan => (Binary::Mul, self.one_plus_square(f, false)),
            Atan | Asinh => (Binary::Div, self.one_plus_square(u, function == Asinh)),
            Sinh => (Binary::Mul, call(self, Cosh)),
            Cosh => (Binary::Mul, call(self, Sinh)),
            Tanh | Sech => {
                let (sech, other) =
                    (call(self, Sech), call(self, if function == Tanh { Sech } else { Tanh }));
                (Binary::Mul, self.binary(Binary::Mul, sech, other))
            }
            Erf | Erfc => {
                let (square, two, pi) = (self.binary(Binary::Mul, u, u), self.number("2"), self.push(Op::Pi));
                let (exponent, root) = (self.push(Op::Neg(square)), self.push(Op::Call(Sqrt, pi)));
                let (bell, height) =
                    (self.push(Op::Call(Exp, exponent)), self.binary(Binary::Div, two, root));
                (Binary::Mul, self.binary(Binary::Mul, height, bell))
            }
        };
        let size = self.binary(op, change, factor);
        if matches!(function, Cos | Sech | Erfc) { self.push(Op::Neg(size)) } else { size }
    }

    /// The change of the node f = a op b.
    fn of_binary(
        &mut self,
        op: Binary,
        [f, a, b]: [usize; 3],
        [da, db]: [Option<usize>; 2],
    ) -> Option<usize> {
        match op {
            Binary::Add | Binary::Sub => self.combined(op, da, db),
            Binary::Mul => {
                let terms = (self.times(da, |_| b), self.times(db, |_| a));
                self.combined(Binary::Add, terms.0, terms.1)
            }
            Binary::Div => {
                let second = self.times(db, |_| f);
                self.combined(Binary::Sub, da, second).map(|above| self.binary(Binary::Div, above, b))
            }
            Binary::Pow => {
                let of_base = self.times(da, |own| {
                    let one = own.number("1");
                    let lower = own.binary(Binary::Sub, b, one);
                    let power = own.binary(Binary::Pow, a, lower);
                    own.binary(Binary::Mul, b, power)
                });
                let of_exponent = self.times(db, |own| {
                    let log = own.push(Op::Call(Function::Log, a));
                    own.binary(Binary::Mul, f, log)
                });
                self.combined(Binary::Add, of_base, of_exponent)
            }
        }
    }
}

impl Formula {
    /// The value of a parameter, with the seed of this number.
    pub fn with_seed(&self, number: usize) -> Self {
        let (mut seeded, span) = (self.clone(), self.nodes()[self.root()].span.clone());
        let seed = seeded.push(Op::Number(format!("0.0{}", "0".repeat(number)).into()), span.clone());
        seeded.push(Op::Binary(Binary::Add, self.root(), seed), span);
        seeded
    }

    /// Whether it depends on a parameter that has a seed.
    pub fn has_seed(&self) -> bool {
        self.nodes().iter().any(|node| node.op.seed().is_some())
    }

    /// Whether it is this whole number, whatever the parameters with seeds are.
    pub fn is_exactly(&self, number: i64) -> bool {
        self.nodes()[self.root()].exact == Some(number.into()) && !self.has_seed()
    }

    /// The derivative of a formula without choices, unless it is zero by its form. The parameter with `seed` changes at the
    /// rate one, and x at the rate `velocity`. With `stretch`, that multiple of the formula is added.
    pub fn tangent(
        &self,
        seed: Option<usize>,
        velocity: Option<&Self>,
        stretch: Option<&Self>,
    ) -> Result<Option<Self>, FormulaError> {
        let whole = self.nodes()[self.root()].span.clone();
        let (mut writer, mut changes) = (Writer { formula: self.clone(), span: whole.clone() }, Vec::new());
        let [velocity, stretch] = [velocity, stretch]
            .map(|own| own.map(|own| writer.formula.substitute(own, None, &whole)).transpose());
        let (velocity, stretch) = (velocity?, stretch?);
        for (index, node) in self.nodes().iter().enumerate() {
            writer.span = node.span.clone();
            changes.push(match node.op {
                Op::X => velocity,
                Op::Number(_) => (seed.is_some() && node.op.seed() == seed).then(|| writer.number("1")),
                Op::Neg(a) => writer.combined(Binary::Sub, None, changes[a]),
                Op::Binary(op, a, b) => writer.of_binary(op, [index, a, b], [changes[a], changes[b]]),
                Op::Call(function, a) => {
                    changes[a].map(|change| writer.of_call(function, [index, a], change))
                }
                Op::Table(ref spline, a) if changes[a].is_some() => {
                    let slope = spline
                        .derivative()
                        .ok_or_else(|| self.fault_at(index, "this table has jumps, which may not move"))?;
                    writer.times(changes[a], |own| own.push(Op::Table(slope, a)))
                }
                _ if node.op.operands().all(|operand| changes[operand].is_none()) => None,
                _ => return Err(self.fault_at(index, "this cannot be differentiated")),
            });
        }
        let stretched = writer.times(stretch, |_| self.root());
        Ok(writer
            .combined(Binary::Add, changes[self.root()], stretched)
            .map(|root| writer.formula.rooted_at(root)))
    }

    /// The parts that have a seed, do not vary, and are operands of one that does.
    pub fn seeded_constants(&self) -> impl Iterator<Item = Self> {
        let operands = self.nodes().iter().filter(|node| node.varies).flat_map(|node| node.op.operands());
        operands
            .filter(|&own| !self.nodes()[own].varies)
            .map(|own| self.rooted_at(own))
            .filter(Self::has_seed)
    }

    /// Whether it is a constant that is zero in doubles.
    pub fn vanishes(&self) -> bool {
        Program::<f64>::new(self).is_ok_and(|program| program.as_constant() == Some(0.0))
    }
}

#[test]
fn a_tangent_is_the_slope_that_jets_give() {
    let bound =
        |text: &str, value: Formula| Formula::parse(text).and_then(|own| own.bind(&[("a".into(), value)]));
    let parsed = |text: &str| Formula::parse(text).expect("a formula");
    let calls = Function::ALL.map(|function| format!("{}(a*a/3)", function.name()));
    for text in calls.iter().map(String::as_str).chain(["a^a", "2^-a - a^3", "(1 - a)/(2 + a)"]) {
        let in_x = Program::<f64>::new(&bound(text, parsed("x")).expect("a formula")).expect("a program");
        let seeded = bound(text, parsed("0.7").with_seed(2)).expect("a formula");
        let tangent = seeded.tangent(Some(2), None, None).expect("a tangent").expect("a change");
        let slope = Program::<f64>::new(&tangent).expect("a program").value(0.0);
        assert!((slope / in_x.jet(0.7, 1.0, 2).coefficient(1) - 1.0).abs() < 1e-14, "{text}");
        assert!(seeded.tangent(Some(1), None, None).is_ok_and(|other| other.is_none()));
    }
}
