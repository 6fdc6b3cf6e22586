//! The common period of the sines and cosines in some formulas.

use num_integer::Integer;
use titchmarsh_numbers::Analytic;

use crate::{Binary, Formula, FormulaError, Function, Op, Program, Tail};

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

/// Whether a formula is a sum of single waves with factors that have none, and so has no harmonics of its own.
pub fn is_linear_in_waves(formula: &Formula) -> bool {
    let mut degrees = Vec::<usize>::new();
    for node in formula.nodes() {
        let most = node.op.operands().map(|operand| degrees[operand]).max().unwrap_or(0);
        degrees.push(match node.op {
            Op::Neg(_) | Op::Binary(Binary::Add | Binary::Sub, ..) => most,
            Op::Binary(Binary::Mul, a, b) => (degrees[a] + degrees[b]).min(2),
            Op::Binary(Binary::Div, _, b) if degrees[b] == 0 => most,
            Op::Call(Function::Tan, _) if node.varies => 2,
            _ if most > 0 => 2,
            Op::Call(Function::Sin | Function::Cos, _) => usize::from(node.varies),
            _ => 0,
        });
    }
    degrees.iter().all(|&degree| degree < 2)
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
    /// The period, if the waves that last have linear phases whose slopes are in small ratios.
    pub fn common(formulas: Vec<&Formula>) -> Option<Self> {
        let all = || formulas.iter().flat_map(|formula| phases(formula));
        let lasting = || Self::of(formulas.iter().flat_map(|formula| lasting_phases(formula)));
        all().nth(1).and_then(|_| lasting()).or_else(|| Self::of(all()))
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
