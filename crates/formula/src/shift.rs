//! A change of origin in exact arithmetic.

use std::ops::Range;

use num_rational::Rational64;
use num_traits::{CheckedMul, One};

use crate::symbolic::Symbolic;
use crate::{Binary, Formula, Function, Op};

/// Polynomials are worked out up to this degree.
const MAX_DEGREE: usize = 6;

/// The coefficients, from the constant one on.
type Polynomial = Vec<Symbolic>;

fn one() -> Symbolic {
    Symbolic::fraction(Rational64::one())
}

/// `sum + a b`.
fn add_product(mut sum: Polynomial, a: &[Symbolic], b: &[Symbolic]) -> Option<Polynomial> {
    sum.resize(sum.len().max(a.len() + b.len() - 1), Symbolic::default());
    (sum.len() <= MAX_DEGREE + 1).then_some(())?;
    for (i, j) in (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j))) {
        sum[i + j] = std::mem::take(&mut sum[i + j]).add_product(&a[i], &b[j])?;
    }
    Some(sum)
}

fn combine(op: Binary, a: &[Symbolic], b: &[Symbolic], exponent: Option<Rational64>) -> Option<Polynomial> {
    match (op, b) {
        (Binary::Add, _) => add_product(a.to_vec(), b, &[one()]),
        (Binary::Sub, _) => add_product(a.to_vec(), b, &[one().negated()]),
        (Binary::Mul, _) => add_product(Vec::new(), a, b),
        (Binary::Div, [divisor]) => add_product(Vec::new(), a, &[divisor.recip()?]),
        (Binary::Pow, _) => {
            let whole = exponent.filter(|e| e.is_integer() && (1..=MAX_DEGREE as i64).contains(e.numer()))?;
            (1..*whole.numer()).try_fold(a.to_vec(), |power, _| add_product(Vec::new(), &power, a))
        }
        (Binary::Div, _) => None,
    }
}

/// A node of the new formula, and its value if that is a polynomial.
type Part = (usize, Option<Polynomial>);

/// The new formula while it is written.
struct Writer {
    formula: Formula,
    span: Range<usize>,
}

impl Writer {
    fn push(&mut self, op: Op) -> usize {
        self.formula.push(op, self.span.clone())
    }

    fn binary(&mut self, op: Binary, a: usize, b: usize) -> usize {
        self.push(Op::Binary(op, a, b))
    }

    fn whole(&mut self, value: i64) -> usize {
        let size = self.push(Op::Number(value.unsigned_abs().to_string().into()));
        if value < 0 { self.push(Op::Neg(size)) } else { size }
    }

    fn constant(&mut self, value: &Symbolic) -> usize {
        let mut sum = None;
        for (monomial, factor) in &value.0 {
            let [top, bottom] = [factor.numer(), factor.denom()].map(|&part| self.whole(part));
            let mut term = self.binary(Binary::Div, top, bottom);
            for (&node, &exponent) in monomial {
                let exponent = self.whole(exponent.into());
                let power = self.binary(Binary::Pow, node, exponent);
                term = self.binary(Binary::Mul, term, power);
            }
            sum = Some(sum.map_or(term, |sum| self.binary(Binary::Add, sum, term)));
        }
        sum.unwrap_or_else(|| self.whole(0))
    }

    /// By Horner's scheme.
    fn polynomial(&mut self, coefficients: &[Symbolic]) -> usize {
        let [first, rest @ ..] = coefficients else { return self.whole(0) };
        if rest.iter().all(Symbolic::is_zero) {
            return self.constant(first);
        }
        let (rest, x) = (self.polynomial(rest), self.push(Op::X));
        let product = self.binary(Binary::Mul, rest, x);
        if first.is_zero() {
            return product;
        }
        let first = self.constant(first);
        self.binary(Binary::Add, first, product)
    }

    /// The sine, cosine or tangent of a polynomial that starts with a multiple of π/2, without that multiple.
    fn reduced(&mut self, function: Function, argument: &[Symbolic]) -> Option<usize> {
        let half_turns = argument[0].multiple_of(self.push(Op::Pi))?;
        let quarters =
            half_turns.checked_mul(&2.into()).filter(Rational64::is_integer)?.numer().rem_euclid(4);
        let rest = self.polynomial(&[&[Symbolic::default()], &argument[1..]].concat());
        let mut sine = |quarters: i64| {
            let size = self.push(Op::Call([Function::Sin, Function::Cos][quarters as usize % 2], rest));
            if quarters % 4 < 2 { size } else { self.push(Op::Neg(size)) }
        };
        let (sin, cos) = (sine(quarters), sine(quarters + 1));
        match function {
            Function::Sin => Some(sin),
            Function::Cos => Some(cos),
            Function::Tan => Some(self.binary(Binary::Div, sin, cos)),
            _ => None,
        }
    }

    /// Copies a formula, with a polynomial in place of x.
    fn copy(&mut self, formula: &Formula, x: &[Symbolic]) -> Part {
        let mut parts = Vec::<Part>::new();
        for node in formula.nodes() {
            // The origin has a text of its own.
            self.span = if x.is_empty() { 0..0 } else { node.span.clone() };
            let value = |index: usize| parts[index].1.as_deref();
            let polynomial =
                node.exact.map(|exact| vec![Symbolic::fraction(exact)]).or_else(|| match node.op {
                    Op::X => Some(x.to_vec()),
                    Op::Neg(a) => Some(value(a)?.iter().map(Symbolic::negated).collect()),
                    Op::Binary(op, a, b) => combine(op, value(a)?, value(b)?, formula.nodes()[b].exact),
                    _ => None,
                });
            let is_sum = matches!(node.op, Op::Binary(Binary::Add | Binary::Sub, ..));
            let rewritten = match (&node.op, &polynomial) {
                _ if !node.varies => None,
                (_, Some(terms)) if terms.len() <= 2 || is_sum && terms[0].is_zero() => {
                    Some(self.polynomial(terms))
                }
                (&Op::Call(function, a), _) => value(a).and_then(|argument| self.reduced(function, argument)),
                _ => None,
            };
            let index = rewritten.unwrap_or_else(|| self.push(node.op.map(|operand| parts[operand].0)));
            parts.push((index, polynomial.or_else(|| (!node.varies).then(|| vec![Symbolic::node(index)]))));
        }
        parts.swap_remove(formula.root())
    }
}

impl Formula {
    /// The formula with `x + origin` in place of x, for a constant origin. Polynomial parts are worked out exactly,
    /// and so are multiples of π/2 in a sine, cosine or tangent. So `x^2 - 0.01` about 1/10 and `cos(x)` about π/2
    /// vanish at zero in every scalar.
    pub fn shifted(&self, origin: &Self) -> Self {
        let mut writer = Writer { formula: Self::empty(self.text().into()), span: 0..0 };
        let (index, value) = writer.copy(origin, &[]);
        let origin = value.and_then(|mut terms| terms.pop()).unwrap_or_else(|| Symbolic::node(index));
        let (root, _) = writer.copy(self, &[origin, one()]);
        writer.formula.rooted_at(root)
    }
}

#[test]
fn a_shift_keeps_the_values_and_makes_zeros_exact() {
    use titchmarsh_numbers::{Analytic, Ball, Field};
    let read = |text: &str| Formula::parse(text).unwrap().bind(&[]).unwrap();
    for (text, origin) in [
        ("x^2 - 0.01", "0.1"),
        ("cos(x)*exp(x)", "pi/2"),
        ("cos(-x)/(1 + x)", "-3*pi/2"),
        ("sin(pi*x/sqrt(2))", "sqrt(2)"),
        ("tan(2*x)*cos(2*x)*sin(x)", "pi/2"),
        ("sin(x)*tan(x + pi/2)*sin(x)*(1 - x)^2", "1"),
        ("(x - log(3))^3 + x*(log(3) - x)", "log(3)"),
        ("x^3 - (1 + pi)^3", "pi + 1"),
    ] {
        let (formula, origin) = (read(text), read(origin));
        let at = crate::Program::<f64>::new(&origin).unwrap().value(0.0);
        let shifted = crate::Program::<Ball<2>>::new(&formula.shifted(&origin)).unwrap();
        let expected = crate::Program::<f64>::new(&formula).unwrap().value(at + 0.3);
        assert!((shifted.value(Ball::from_f64(0.3)).to_f64() / expected - 1.0).abs() < 1e-12, "{text}");
        assert!(shifted.value(Ball::zero()).is_zero(), "{text}");
    }
}
