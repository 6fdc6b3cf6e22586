//! Formulas that are made from another.

use crate::{Formula, Op};

impl Formula {
    /// Minus this formula.
    pub fn negated(&self) -> Self {
        let mut negated = self.clone();
        let root = negated.push(Op::Neg(self.root()), self.nodes()[self.root()].span.clone());
        negated.rooted_at(root)
    }

    /// The formula with −x in place of x.
    pub fn reflected(&self) -> Self {
        self.substituted(|formula, index, place| match self.nodes()[index].op {
            Op::X => formula.push(Op::Neg(place), self.nodes()[index].span.clone()),
            _ => place,
        })
    }

    /// The formula with a number in place of some nodes.
    pub fn with_number(&self, number: &str, is_replaced: impl Fn(usize) -> bool) -> Self {
        self.substituted(|formula, index, place| match is_replaced(index) {
            true => formula.push(Op::Number(number.into()), self.nodes()[index].span.clone()),
            false => place,
        })
    }

    /// Copies each node, and lets `replace` choose what stands for it from its old and its new index.
    pub(crate) fn substituted(&self, replace: impl Fn(&mut Self, usize, usize) -> usize) -> Self {
        let (mut formula, mut moved) = (Self::empty(self.text().into()), Vec::new());
        for (index, node) in self.nodes().iter().enumerate() {
            let place = formula.push(node.op.map(|operand| moved[operand]), node.span.clone());
            moved.push(replace(&mut formula, index, place));
        }
        formula.rooted_at(moved[self.root()])
    }
}
