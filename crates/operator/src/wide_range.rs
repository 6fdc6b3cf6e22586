//! The coefficients' series in a wider scalar than the one that is worked in, for its range or for its bits.
//!
//! Dividing all coefficients by one number changes no solution, and only the unit of V. So a factor like exp(−x²) in all of
//! them is carried as a power of two beside them, the gauge.

use titchmarsh_formula::{FormulaError, Program};
use titchmarsh_numbers::{Real, Wide};

use crate::{Role, Segment};

/// The Taylor series of each coefficient.
pub type Jets<T> = Vec<(Role, Vec<T>)>;

/// Bits beyond those asked for.
const GUARD_BITS: u32 = 32;
/// Gauges are multiples of this, so that neighbouring cells share one.
const GAUGE_STEP: f64 = 64.0;

/// The series at t from the start of a segment, or from its end, in at least this many bits, and their gauge.
pub(crate) fn widely<T: Real>(
    segment: &Segment,
    from_end: bool,
    place: [T; 2],
    length: usize,
    bits: u32,
    may_gauge: bool,
) -> Result<(Jets<T>, i32), FormulaError> {
    fn narrowed<T: Real, const LIMBS: usize>((jets, gauge): (Jets<Wide<LIMBS>>, i32)) -> (Jets<T>, i32) {
        (
            jets.into_iter()
                .map(|(role, jet)| (role, jet.into_iter().map(Real::convert).collect()))
                .collect(),
            gauge,
        )
    }
    if bits + GUARD_BITS <= 128 {
        evaluate::<2>(segment, from_end, place.map(T::convert), length, may_gauge).map(narrowed)
    } else if bits + GUARD_BITS <= 256 {
        evaluate::<4>(segment, from_end, place.map(T::convert), length, may_gauge).map(narrowed)
    } else {
        evaluate::<18>(segment, from_end, place.map(T::convert), length, may_gauge).map(narrowed)
    }
}

#[inline(never)]
fn evaluate<const LIMBS: usize>(
    segment: &Segment,
    from_end: bool,
    [t, step]: [Wide<LIMBS>; 2],
    length: usize,
    may_gauge: bool,
) -> Result<(Jets<Wide<LIMBS>>, i32), FormulaError> {
    let anchor = segment.end.as_ref().filter(|_| from_end).unwrap_or(&segment.start).value()?;
    let mut jets = Jets::new();
    for (role, source) in &segment.coefficients {
        let Some(formula) = source.formula() else { continue };
        let jet = Program::about(formula, anchor)?.jet(t, step, length);
        jets.push((*role, (0..jet.stored().len().max(1)).map(|k| jet.coefficient(k)).collect()));
    }
    let has =
        |wanted: Role| jets.iter().find(|jet| jet.0 == wanted).filter(|_| may_gauge && segment.end.is_none());
    let size = has(Role::Leading).zip(has(Role::Weight)).map_or(0.0, |(inverse, _)| -inverse.1[0].log2_abs());
    let gauge = if size.abs() < 1e9 { ((size / GAUGE_STEP).round() * GAUGE_STEP) as i32 } else { 0 };
    for (role, jet) in &mut jets {
        jet.iter_mut().for_each(|c| *c = c.scale_by_two(if *role == Role::Leading { gauge } else { -gauge }));
    }
    Ok((jets, gauge))
}
