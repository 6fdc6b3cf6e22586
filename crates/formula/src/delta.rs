//! The terms c · delta(x − a) of a formula.
//!
//! The parser writes delta(u) as a power of a name that no user can type, which only this file knows how to read.

use crate::{Binary, Formula, FormulaError, Op, Point, Program};

/// That name.
pub(crate) const DELTA: &str = "delta()";

/// One term.
#[derive(Clone, Debug)]
pub struct Delta {
    /// Where its argument vanishes.
    pub at: Point,
    /// Its integral, as a formula to be taken there.
    pub strength: Formula,
}

impl Delta {
    /// The same as a function of −x.
    pub fn reflected(&self) -> Self {
        Self { at: self.at.reflected(), strength: self.strength.reflected() }
    }
}

impl Formula {
    /// The argument of a node that is a delta.
    fn delta_argument(&self, node: usize) -> Option<usize> {
        let Op::Binary(Binary::Pow, name, argument) = self.nodes()[node].op else { return None };
        matches!(&self.nodes()[name].op, Op::Name(name) if &**name == DELTA).then_some(argument)
    }

    /// The formula without its deltas, and those.
    pub fn split_deltas(&self) -> Result<(Self, Vec<Delta>), FormulaError> {
        let deltas: Vec<_> =
            (0..self.nodes().len()).filter_map(|node| Some((node, self.delta_argument(node)?))).collect();
        if deltas.is_empty() {
            return Ok((self.clone(), Vec::new()));
        }
        let mut holds = vec![false; self.nodes().len()];
        for (index, node) in self.nodes().iter().enumerate() {
            let is_inside = node.op.operands().any(|operand| holds[operand]);
            let is_linear = match node.op {
                Op::Neg(_) | Op::Binary(Binary::Add | Binary::Sub, ..) => true,
                Op::Binary(Binary::Mul, a, b) => !(holds[a] && holds[b]),
                Op::Binary(Binary::Div, _, divisor) => !holds[divisor],
                _ => false,
            };
            if is_inside && !is_linear {
                return Err(self.fault_at(index, "delta can only be a term, as in c*delta(x-a)"));
            }
            holds[index] = is_inside || self.delta_argument(index).is_some();
        }
        let terms =
            deltas.iter().map(|&(node, argument)| self.delta(node, argument)).collect::<Result<_, _>>()?;
        Ok((
            self.with_number("0", |node| self.delta_argument(node).is_some()).read_as(self.reading().clone()),
            terms,
        ))
    }

    fn delta(&self, node: usize, argument: usize) -> Result<Delta, FormulaError> {
        let (inner, span) = (self.rooted_at(argument), self.nodes()[node].span.clone());
        let line = Program::<f64>::new(&inner)?.as_line();
        let (value, slope) = line.ok_or_else(|| {
            self.fault_at(node, "the argument of delta must be linear in x, as in delta(x-1)")
        })?;
        // The derivative of the formula by the delta, and that of the argument by x.
        let mut strength = self.clone();
        let [factor, rate] =
            [(self.root(), node), (argument, usize::MAX)].map(|(root, by)| strength.linear_factor(root, by));
        let (Some(factor), Some(rate)) = (factor, rate) else {
            return Err(self.fault_at(node, "write this as delta(b*x-a)"));
        };
        let size = if slope < 0.0 { strength.push(Op::Neg(rate), span.clone()) } else { rate };
        let root = strength.push(Op::Binary(Binary::Div, factor, size), span);
        Ok(Delta { at: Point::zero_of(&inner, 0, -value / slope), strength: strength.rooted_at(root) })
    }

    /// Adds the factor that a node has in the part at `root`, which is linear in it. Any other index stands for x.
    pub(crate) fn linear_factor(&mut self, root: usize, by: usize) -> Option<usize> {
        let mut factors: Vec<Option<usize>> = Vec::new();
        for index in 0..=root {
            let (op, span) = (self.nodes()[index].op.clone(), self.nodes()[index].span.clone());
            let factor = match op {
                _ if index == by || by > root && op == Op::X => Some(Op::Number("1".into())),
                Op::Neg(a) => factors[a].map(Op::Neg),
                Op::Binary(op @ (Binary::Add | Binary::Sub), a, b) => match (factors[a], factors[b]) {
                    (Some(a), Some(b)) => Some(Op::Binary(op, a, b)),
                    (None, Some(b)) if op == Binary::Sub => Some(Op::Neg(b)),
                    (a, b) => a.or(b).map(|only| self.nodes()[only].op.clone()),
                },
                Op::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                    factors[a].map(|a| Op::Binary(op, a, b)).or(factors[b].map(|b| Op::Binary(op, a, b)))
                }
                _ => None,
            };
            factors.push(factor.map(|op| self.push(op, span)));
        }
        factors[root]
    }
}

#[test]
fn a_delta_has_the_integral_of_its_term() {
    let split = |text: &str| Formula::parse(text).and_then(|formula| formula.bind(&[])?.split_deltas());
    let (smooth, deltas) = split("1/x - 3*x*(2*delta(4-2*x) + x)/5").expect("a formula");
    let value = |formula: &Formula, x: f64| Program::<f64>::new(formula).expect("a program").value(x);
    assert_eq!((deltas.len(), deltas[0].at.x), (1, 2.0));
    assert!(
        (value(&deltas[0].strength, 2.0) + 1.2).abs() < 1e-15 && (value(&smooth, 1.0) - 0.4).abs() < 1e-15
    );
    assert!(
        ["exp(delta(x))", "delta(x)^2", "delta(x^2-1)", "1/delta(x)"].iter().all(|text| split(text).is_err())
    );
}
