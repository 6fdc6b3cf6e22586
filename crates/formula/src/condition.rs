//! Comparisons joined by "and" and "or", and the choices that they make.

use crate::builtin::Builder;
use crate::tree::Op;

#[derive(Clone, Debug)]
pub(crate) enum Condition {
    /// A node is negative, or it is not.
    Sign {
        node: usize,
        negative: bool,
    },
    /// With no parts, this always holds.
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Condition {
    /// The node that is `holds` where the condition does, and `fails` elsewhere.
    pub fn choose(&self, builder: &mut Builder, holds: usize, fails: usize) -> usize {
        match self {
            &Self::Sign { node, negative } => {
                let (then, otherwise) = if negative { (holds, fails) } else { (fails, holds) };
                builder.push(Op::If { negative: node, then, otherwise })
            }
            Self::All(parts) => parts.iter().rfold(holds, |holds, part| part.choose(builder, holds, fails)),
            Self::Any(parts) => parts.iter().rfold(fails, |fails, part| part.choose(builder, holds, fails)),
        }
    }
}
