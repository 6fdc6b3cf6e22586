//! What a coefficient of a system is to the user who gave it.

use std::fmt;

/// A matrix of a system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    /// p_k for k < ν, where p_0 is q.
    Lower(u8),
    /// p_ν, with its ν. A segment holds the reciprocals of its entries, so it must be diagonal.
    Leading(u8),
    /// The inverse of any other p_ν.
    Inverse(u8),
    /// w.
    Weight,
    /// A of (7.5).
    A,
    /// B of (7.5).
    B,
}

/// A part of a matrix. Indices count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// All of it, or the scalar that multiplies I.
    Whole,
    /// One entry.
    Entry(u16, u16),
    /// The function in one term of a sum.
    Term(u16),
}

/// A coefficient of a system. It prints as its name in a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub Block, pub Part);

impl Label {
    /// Whether it stands on the diagonal of its matrix.
    pub fn is_diagonal(self) -> bool {
        self.1 == Part::Whole || matches!(self.1, Part::Entry(i, j) if i == j)
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1 {
            Part::Whole => {}
            Part::Entry(i, j) => write!(f, "entry ({}, {}) of ", i + 1, j + 1)?,
            Part::Term(k) => write!(f, "term {} of ", k + 1)?,
        }
        match self.0 {
            Block::Lower(0) => f.write_str("q"),
            Block::Lower(k) | Block::Leading(k) => write!(f, "p_{k}"),
            Block::Inverse(k) => write!(f, "the inverse of p_{k}"),
            Block::Weight => f.write_str("the weight"),
            Block::A => f.write_str("A"),
            Block::B => f.write_str("B"),
        }
    }
}
