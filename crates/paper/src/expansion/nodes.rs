//! A number at each node of a quadrature rule, so that one pass through the algorithm serves them all.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

use titchmarsh_numbers::{Cx, Field, assign_ops};

use crate::scalar::C;

/// The nodes that are taken together.
pub(crate) const NODES: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct AtNodes(pub [f64; NODES]);

impl AtNodes {
    pub fn gather(value: impl Fn(usize) -> C) -> Cx<Self> {
        let values: [C; NODES] = from_fn(value);
        Cx::new(Self(values.map(|z| z.re)), Self(values.map(|z| z.im)))
    }

    pub fn pick(values: &Cx<Self>, node: usize) -> C {
        C::new(values.re.0[node], values.im.0[node])
    }
}

macro_rules! node_by_node {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for AtNodes {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for node in 0..NODES {
                    self.0[node] = self.0[node].$method(other.0[node]);
                }
                self
            }
        }
    )*};
}

node_by_node!(Add add, Sub sub, Mul mul, Div div);
assign_ops!([] AtNodes);

impl Neg for AtNodes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * Self::from_f64(-1.0)
    }
}

impl Field for AtNodes {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self([value; NODES])
    }
}
