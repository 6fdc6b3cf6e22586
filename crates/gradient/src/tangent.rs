//! How a problem varies with its parameters, in every precision.

use std::convert::identity;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use titchmarsh_formula::{FormulaError, Program};
use titchmarsh_numbers::{Analytic, DoubleDouble, Field, Real, Square, Wide};
use titchmarsh_operator::{EndKind, Side, Sides};
use titchmarsh_weyl::{Long, MOST_LIMBS, Weyl, limbs};

use crate::cell::Cells;
use crate::conditions::{Like, Rows};
use crate::motion::velocities;
use crate::quadrature::Quadrature;
use crate::variation::Variation;

/// The cells of so many extended precisions are kept.
const KEPT: usize = 4;

/// The cells of both sides, seen in the scalar `S`.
pub struct Meshes<S>(pub(crate) Arc<Sides<Box<dyn Cells<S>>>>);

/// The first-order change of a problem with each of some parameters. The formulas have their seeds in this order.
pub struct Tangent {
    pub(crate) names: Vec<String>,
    pub(crate) sides: Sides<Arc<Variation>>,
    pub(crate) rows: [Option<Rows>; 2],
    pub(crate) like: [Option<Like>; 2],
    pub(crate) rotations: OnceLock<Vec<(usize, [Square<Long>; 2])>>,
    in_doubles: Meshes<f64>,
    /// For a compensated carrier.
    compensated: OnceLock<Result<Meshes<f64>, FormulaError>>,
    extended: Mutex<Vec<(u32, Meshes<Long>)>>,
}

impl std::fmt::Debug for Tangent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Tangent").field(&self.names).finish()
    }
}

/// A double or a [`Long`], as a carrier shows its solutions.
pub trait Scalar: Real {
    /// The nearest number.
    fn narrow(value: Long) -> Self;
    /// The same number.
    fn widen(self) -> Long;
    /// The cells for a working precision.
    fn meshes(tangent: &Tangent, bits: u32) -> Result<Meshes<Self>, FormulaError>;
}

fn meshes<U: Real, T: Real, S: Real>(
    sides: &Sides<Arc<Variation>>,
    bits: u32,
    round: fn(U) -> T,
    narrow: fn(S) -> T,
    widen: fn(T) -> S,
) -> Result<Meshes<S>, FormulaError> {
    let cells = |_, own: &Arc<Variation>| {
        Ok(Box::new(Quadrature::new(own.clone(), bits, round, narrow, widen)?) as Box<dyn Cells<S>>)
    };
    sides.try_map(cells).map(|sides| Meshes(Arc::new(sides)))
}

impl Scalar for f64 {
    fn narrow(value: Long) -> Self {
        value.to_f64()
    }

    fn widen(self) -> Long {
        Long::from_f64(self)
    }

    fn meshes(tangent: &Tangent, bits: u32) -> Result<Meshes<Self>, FormulaError> {
        let compensated = || meshes(&tangent.sides, bits, DoubleDouble::to_f64, identity, identity);
        let own = match bits < f64::MANTISSA_DIGITS {
            true => &tangent.in_doubles,
            false => tangent.compensated.get_or_init(compensated).as_ref().map_err(Clone::clone)?,
        };
        Ok(Meshes(own.0.clone()))
    }
}

fn widened<const LIMBS: usize>(
    sides: &Sides<Arc<Variation>>,
    bits: u32,
) -> Result<Meshes<Long>, FormulaError> {
    meshes::<Wide<LIMBS>, _, Long>(sides, bits, identity, Wide::resize, Wide::resize)
}

impl Scalar for Long {
    fn narrow(value: Long) -> Self {
        value
    }

    fn widen(self) -> Long {
        self
    }

    fn meshes(tangent: &Tangent, bits: u32) -> Result<Meshes<Self>, FormulaError> {
        let mut kept = tangent.extended.lock().unwrap_or_else(PoisonError::into_inner);
        let own = match kept.iter().position(|own| own.0 == bits) {
            Some(place) => kept.remove(place).1,
            None => match limbs(bits) {
                ..=2 => widened::<2>(&tangent.sides, bits)?,
                3..=4 => widened::<4>(&tangent.sides, bits)?,
                _ => widened::<MOST_LIMBS>(&tangent.sides, bits)?,
            },
        };
        kept.insert(0, (bits, Meshes(own.0.clone())));
        kept.truncate(KEPT);
        Ok(own)
    }
}

impl Tangent {
    /// The tangent of a problem, or why it has none. `has_base` says that the base is a part of the problem.
    pub fn new(weyl: &Weyl, names: &[String], has_base: bool) -> Result<Self, String> {
        let undefined = |error: FormulaError| format!("the derivative is undefined: {error}");
        let velocities = velocities(&weyl.domain, names, has_base)?;
        let sides = weyl.domain.try_map(|side, survey| {
            let own = velocities.as_ref().and_then(|all| all.get(side));
            Variation::new(survey, names.len(), own.map(Vec::as_slice)).map(Arc::new)
        });
        let sides = sides.map_err(undefined)?;
        let (mut rows, mut like) = ([None, None], [None, None]);
        for (end, condition) in Side::BOTH.into_iter().zip(&weyl.conditions) {
            if weyl.domain.kind(end) == EndKind::Regular {
                rows[end as usize] = Rows::new(condition, names.len() + 2).map_err(undefined)?;
            } else if let Some((function, own)) = condition.like.as_ref().zip(sides.get(end)) {
                let function = if end == Side::Left { function.reflected() } else { function.clone() };
                let velocities = &own.pieces[own.pieces.len() - 1].velocities;
                like[end as usize] =
                    Like::new(&function, own.survey.last(), velocities).map_err(undefined)?;
            }
        }
        let in_doubles = meshes(&sides, f64::MANTISSA_DIGITS - 1, identity::<f64>, identity, identity)
            .map_err(undefined)?;
        Ok(Self {
            names: names.to_vec(),
            sides,
            rows,
            like,
            rotations: OnceLock::new(),
            in_doubles,
            compensated: OnceLock::new(),
            extended: Mutex::default(),
        })
    }

    /// Whether the tail of an end changes by a term that the problem itself lacks, since its factor is zero.
    pub fn has_hidden_term(&self, end: Side) -> bool {
        self.sides.get(end).is_some_and(|own| own.has_hidden_term)
    }

    /// The rate at which the coordinate of a tail moves outwards with a parameter.
    pub fn velocity_of_tail(&self, end: Side, seed: usize) -> Long {
        let velocity = self.sides.get(end).and_then(|own| own.pieces.last()?.velocities[seed].as_ref());
        velocity.and_then(|own| Program::new(own).ok()?.as_constant()).unwrap_or(Long::ZERO)
    }

    /// The names of the parameters.
    pub fn names(&self) -> &[String] {
        &self.names
    }
}
