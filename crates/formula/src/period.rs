//! The common period of the sines and cosines in some formulas.

use num_integer::Integer;
use titchmarsh_numbers::Analytic;

use crate::{Formula, FormulaError, Function, Op, Program, Tail};

/// The longest common period, in periods of the first wave.
const MAX_TURNS: usize = 64;

/// A whole number of turns of one linear phase.
#[derive(Clone, Debug)]
pub struct Period {
    phase: Formula,
    turns: usize,
}

/// The node of each wave in a formula, and that of its argument.
fn waves(formula: &Formula) -> impl Iterator<Item = (usize, usize)> {
    formula.nodes().iter().enumerate().filter_map(|(index, node)| match node.op {
        Op::Call(Function::Sin | Function::Cos | Function::Tan, phase) if node.varies => Some((index, phase)),
        _ => None,
    })
}

/// The argument of each wave in a formula.
pub fn phases(formula: &Formula) -> impl Iterator<Item = Formula> {
    waves(formula).map(|(_, phase)| formula.rooted_at(phase))
}

/// The arguments of the waves that do not fade: those with which alone the formula has no limit.
fn lasting_phases(formula: &Formula) -> impl Iterator<Item = Formula> {
    let lasts = |&(wave, _): &(usize, usize)| {
        let alone = formula
            .with_number("0.37", |index| index != wave && waves(formula).any(|other| other.0 == index));
        let tail = Program::new(&alone).ok().and_then(|program| program.first_tail(1.0, Tail::is_settled));
        tail.is_none_or(|tail| tail.limit().is_none())
    };
    waves(formula).filter(lasts).map(|(_, phase)| formula.rooted_at(phase))
}

impl Period {
    /// The period, if all waves, or else all that last, have linear phases whose slopes are in small ratios.
    pub fn common(formulas: Vec<&Formula>) -> Option<Self> {
        Self::of(formulas.iter().flat_map(|formula| phases(formula)))
            .or_else(|| Self::of(formulas.into_iter().flat_map(lasting_phases)))
    }

    fn of(phases: impl Iterator<Item = Formula>) -> Option<Self> {
        let mut found: Option<(Self, f64)> = None;
        for phase in phases {
            let slope = Program::<f64>::new(&phase).ok()?.as_line()?.1;
            let (period, first) = found.get_or_insert((Self { phase, turns: 1 }, slope));
            let is_whole = |turns: f64| (turns - turns.round()).abs() < 1e-14 * turns.abs();
            let turns = (1..=MAX_TURNS).find(|&turns| is_whole(turns as f64 * slope / *first))?;
            period.turns = Some(period.turns.lcm(&turns)).filter(|&turns| turns <= MAX_TURNS)?;
        }
        found.map(|(period, _)| period)
    }

    /// The length of the period in the precision of `T`.
    pub fn length<T: Analytic>(&self) -> Result<T, FormulaError> {
        let slope = Program::<T>::new(&self.phase)?.jet(T::zero(), T::one(), 2).coefficient(1);
        Ok(T::pi().mul_count(2 * self.turns) / (slope * T::from_f64(slope.to_f64().signum())))
    }
}
