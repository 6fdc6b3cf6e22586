//! The scalar equation as the Hamiltonian system (7.5): where each coefficient stands in it, and what it does there.

use titchmarsh_numbers::Cx;

use crate::{Block, Label};

/// The highest ν, which is half the order.
pub const MAX_NU: usize = 10;

/// The place of a coefficient in the equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// p_k for k < ν, where p_0 is q.
    Lower(usize),
    /// p_ν. A [`crate::Segment`] holds its reciprocal, which is what the system (7.5) contains.
    Leading,
    /// w.
    Weight,
    /// A coefficient of a system, whose places a [`crate::Hamiltonian`] holds. The scalar equation has none.
    Coupling(Label),
}

impl Role {
    /// What a change of the coefficient by one does to the flow, for |λ| = `modulus`, in a norm with these weights
    /// of U and of V.
    #[inline(always)]
    pub fn sensitivity(self, of_u: &[f64], of_v: &[f64], modulus: f64) -> f64 {
        match self {
            Self::Lower(a) => of_v[a],
            Self::Weight => modulus * of_v[0],
            Self::Leading => of_u[of_u.len() - 1],
            Self::Coupling(_) => 0.0,
        }
    }

    /// Whether the coefficient must be positive, and a segment holds its reciprocal.
    pub fn is_inverted(self) -> bool {
        matches!(self, Self::Leading | Self::Coupling(Label(Block::Leading(_), _)))
    }

    /// Whether it is a weight, which must not be negative.
    pub fn is_weight(self) -> bool {
        match self {
            Self::Coupling(label) => matches!(label.0, Block::Weight | Block::A) && label.is_diagonal(),
            _ => self == Self::Weight,
        }
    }

    /// Whether λ multiplies it.
    pub fn has_lambda(self) -> bool {
        matches!(self, Self::Weight | Self::Coupling(Label(Block::Weight | Block::A, _)))
    }

    /// The coefficient's name in a message.
    pub fn name(self, nu: usize) -> String {
        match self {
            Self::Lower(0) => "q".to_string(),
            Self::Lower(k) => format!("p_{k}"),
            Self::Leading => format!("p_{nu}"),
            Self::Weight => "the weight".to_string(),
            Self::Coupling(label) => label.to_string(),
        }
    }
}

/// The equation with its coefficients held at their values in one place.
#[derive(Clone, Copy, Debug)]
pub struct Frozen {
    nu: usize,
    /// q, and p_1 to p_ν.
    p: [f64; MAX_NU + 1],
    /// w.
    pub weight: f64,
}

impl Frozen {
    /// From the values of the coefficients that differ from their defaults, with 1/p_ν in place of p_ν.
    #[inline]
    pub fn new(nu: usize, values: impl IntoIterator<Item = (Role, f64)>) -> Self {
        let mut frozen = Self { nu, p: [0.0; MAX_NU + 1], weight: 1.0 };
        frozen.p[nu] = 1.0;
        for (role, value) in values {
            match role {
                Role::Lower(k) => frozen.p[k] = value,
                Role::Leading => frozen.p[nu] = 1.0 / value,
                Role::Weight => frozen.weight = value,
                Role::Coupling(_) => {}
            }
        }
        frozen
    }

    /// p_0 = q − λ w.
    #[inline]
    pub fn lowest(&self, lambda: Cx<f64>) -> Cx<f64> {
        Cx::real(self.p[0]) - lambda.scale(self.weight)
    }

    /// p_1 to p_ν.
    #[inline]
    pub fn higher(&self) -> &[f64] {
        &self.p[1..=self.nu]
    }
}
