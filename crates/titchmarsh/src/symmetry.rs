//! Whether two spellings of mirrored entries are one function.
//!
//! Formulas that differ only in the order of sums and products are. Any others are enclosed: the interval is cut at the
//! breakpoints of their difference, and each part is halved until Taylor's theorem shows that to be as small as the
//! rounding. A Rust function can only be sampled.

use std::hash::{DefaultHasher, Hash, Hasher};

use titchmarsh_formula::{Binary, Delta, Formula, Interval, Op, Point, Program, Spline, short};
use titchmarsh_numbers::{Analytic, Field, Jet};
use titchmarsh_operator::{Label, Part, Source};

use crate::{Error, Result};

/// The entries are sampled at this many points,
const POINTS: usize = 256;
/// and must agree to this part of their size.
const SAME: f64 = 1e-14;
/// The order of the remainder in Taylor's theorem.
const ORDER: usize = 14;
/// The most cells for one pair.
const MAX_CELLS: usize = 5000;
/// An infinite interval is enclosed out to this distance, and a singular point approached to its reciprocal.
const FARTHEST: f64 = 1e30;

/// What was found of a pair.
enum Fault {
    DiffersAt(f64),
    Undecided(f64),
}

/// A hash that does not see the order of the operands of a sum or a product. Tables are numbered by their place in
/// a list, to which new ones are added.
fn shape<'a>(formula: &'a Formula, tables: &mut Vec<&'a Spline>) -> u64 {
    let mut hashes: Vec<u64> = Vec::with_capacity(formula.nodes().len());
    for node in formula.nodes() {
        let mut operands: Vec<u64> = node.op.operands().map(|operand| hashes[operand]).collect();
        let name = match &node.op {
            Op::Binary(op, ..) => format!("{op:?}"),
            Op::Call(function, _) => function.name().to_string(),
            Op::Table(spline, _) | Op::Datum(spline, ..) => {
                tables.extend((!tables.contains(&spline)).then_some(spline));
                let datum = if let Op::Datum(_, a, b) = node.op { Some((a, b)) } else { None };
                format!("{:?}", (tables.iter().position(|own| *own == spline), datum))
            }
            op if operands.is_empty() => format!("{op:?}"),
            _ => String::new(),
        };
        if matches!(node.op, Op::Binary(Binary::Add | Binary::Mul, ..)) {
            operands.sort_unstable();
        }
        let mut hasher = DefaultHasher::new();
        match node.exact {
            Some(exact) => exact.hash(&mut hasher),
            None => (name, operands).hash(&mut hasher),
        }
        hashes.push(hasher.finish());
    }
    hashes[formula.root()]
}

/// The value at x, with each choice made there.
fn value_at(formula: &Formula, x: f64) -> f64 {
    Program::new(&formula.chosen_at(x)).map_or(f64::NAN, |own| own.value(x))
}

/// Two entries, and a size beside which their rounding counts where they vanish.
struct Pair<'a> {
    sources: [&'a Source; 2],
    usual: f64,
}

impl Pair<'_> {
    fn values(&self, x: f64) -> [f64; 2] {
        self.sources.map(|source| match source {
            Source::Formula(formula) => value_at(formula, x),
            Source::Function(function) => (function.evaluate)(Jet::line(x, 0.0, 1)).value(),
        })
    }

    fn allowed(&self, [a, b]: [f64; 2]) -> f64 {
        SAME * (a.abs() + b.abs() + self.usual)
    }

    fn differ(&self, [a, b]: [f64; 2]) -> bool {
        (a - b).abs() > self.allowed([a, b]) || a.is_nan() != b.is_nan() && a.abs().min(b.abs()) > 1e-100
    }

    /// Encloses the difference of two formulas from a point to an end. With the sign −1 they have −x in place of x.
    fn enclose(
        &self,
        formulas: [Formula; 2],
        from: f64,
        to: f64,
        sign: f64,
    ) -> std::result::Result<(), Fault> {
        let undecided = |x: f64| Fault::Undecided(sign * x);
        let names: Vec<_> = ["a", "b"].map(String::from).into_iter().zip(formulas.clone()).collect();
        let whole = Formula::parse("a - b").and_then(|difference| {
            difference
                .bind(&names)?
                .piecewise_to(&Point::at(from)?, to.is_finite().then(|| Point::at(to)).transpose()?.as_ref())
        });
        let whole = whole.map_err(|_| undecided(from))?;
        if let Some(horizon) = whole.horizon {
            return Err(undecided(horizon));
        }
        let (ends, mut budget) =
            (whole.branches[1..].iter().map(|branch| branch.start.x).chain([to]), MAX_CELLS);
        for (branch, end) in whole.branches.iter().zip(ends) {
            let start = branch.start.x;
            let end = end.min(start.abs().max(1.0) * FARTHEST);
            let inside = start.midpoint(end.min(start + start.abs().max(1.0)));
            let difference = Program::<Interval>::new(&branch.formula).map_err(|_| undecided(start))?;
            let [a, b] = formulas.each_ref().map(|formula| Program::<f64>::new(&formula.chosen_at(inside)));
            let (programs, mut cells) =
                ([a.map_err(|_| undecided(start))?, b.map_err(|_| undecided(start))?], vec![[start, end]]);
            while let Some([lo, hi]) = cells.pop() {
                let (centre, cell) = (lo.midpoint(hi), Interval::between(lo, hi));
                let values = programs.each_ref().map(|program| program.value(centre));
                // At a point the enclosure of the difference is its rounding.
                let is_apart = difference.value(Interval::from_f64(centre)).distance(0.0) > 0.0;
                if self.differ(values) && is_apart {
                    return Err(Fault::DiffersAt(sign * centre));
                }
                let sizes = [lo, centre, hi]
                    .map(|x| self.allowed(programs.each_ref().map(|program| program.value(x))));
                let allowed = sizes.into_iter().fold(f64::INFINITY, f64::min);
                let half = Interval::from_f64(0.5 * (hi - lo));
                let by_series = || {
                    let terms = difference.jet(Interval::from_f64(centre), half, ORDER);
                    let sure: f64 = terms.stored().iter().map(|term| term.distance(0.0)).sum();
                    sure + difference.jet(cell, half, ORDER + 1).coefficient(ORDER).magnitude()
                };
                let is_point =
                    hi - lo <= (8.0 * f64::EPSILON * centre.abs()).max((end - start).min(1.0) / FARTHEST);
                if is_point
                    || allowed.is_infinite()
                    || difference.value(cell).magnitude() <= allowed
                    || by_series() <= allowed
                {
                    continue;
                }
                budget = budget.checked_sub(1).ok_or(undecided(lo))?;
                cells.extend([[centre, hi], [lo, centre]]);
            }
        }
        Ok(())
    }
}

/// The k-th sample of an interval. The golden ratio spreads them evenly, and keeps them off every simple number.
fn sample(k: usize, [left, right]: [f64; 2]) -> f64 {
    let part = ((k + 1) as f64 * 0.618_033_988_749_895).fract();
    let far = (part / (1.0 - part)).powi(1 + k as i32 % 3);
    match (left.is_finite(), right.is_finite()) {
        (true, true) => left + (right - left) * part,
        (true, false) => left + far,
        (false, true) => right - far,
        _ => far * if k.is_multiple_of(2) { 1.0 } else { -1.0 },
    }
}

fn refusal(label: Label, why: &dyn Fn(&str, &str) -> String) -> Error {
    let (i, j) = if let Part::Entry(i, j) = label.1 { (i + 1, j + 1) } else { (0, 0) };
    let why = why(&format!("entry ({i}, {j})"), &format!("entry ({j}, {i})"));
    Error::argument(format!("{} must be symmetric, and {why}", Label(label.0, Part::Whole)))
}

/// Refuses an entry that differs from its mirror image somewhere in the interval, or cannot be shown not to.
pub(crate) fn check_mirror(
    label: Label,
    sources: [&Source; 2],
    range @ [left, right]: [f64; 2],
) -> Result<()> {
    let formulas = sources[0].formula().zip(sources[1].formula()).map(<[_; 2]>::from);
    let mut tables = Vec::new();
    if formulas.is_some_and(|[a, b]| shape(a, &mut tables) == shape(b, &mut tables)) {
        return Ok(());
    }
    let varies = formulas.is_none_or(|both| both.iter().any(|formula| formula.varies()));
    let mut pair = Pair { sources, usual: 0.0 };
    let points = (0..if varies { POINTS } else { 1 }).map(|k| sample(k, range));
    let values: Vec<_> = points.map(|x| (x, pair.values(x))).collect();
    let mut sizes: Vec<f64> =
        values.iter().map(|(_, [a, _])| a.abs()).filter(|size| size.is_finite()).collect();
    sizes.sort_by(f64::total_cmp);
    pair.usual = sizes.get(sizes.len() * 3 / 4).copied().unwrap_or(0.0).max(f64::MIN_POSITIVE / SAME);
    let enclosed = || {
        let Some(both) = formulas.filter(|_| varies && left < right) else { return Ok(()) };
        let middle = if left.is_finite() { left } else { right.min(0.0) };
        if !tables.is_empty() {
            // Taylor's theorem does not hold across a knot.
            return Err(Fault::Undecided(middle));
        }
        let (plain, reflected) = (both.map(Formula::clone), both.map(Formula::reflected));
        let ahead = if middle < right { pair.enclose(plain, middle, right, 1.0) } else { Ok(()) };
        ahead
            .and_then(|()| if left < middle { pair.enclose(reflected, -middle, -left, -1.0) } else { Ok(()) })
    };
    let in_full =
        |value: f64| if (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { short(value) };
    let place = |x: f64| format!("x = {}", short(format!("{x:.8e}").parse().unwrap_or(x)));
    match values
        .iter()
        .find(|own| pair.differ(own.1))
        .map_or_else(enclosed, |own| Err(Fault::DiffersAt(own.0)))
    {
        Ok(()) => Ok(()),
        Err(Fault::DiffersAt(x)) => {
            let ([a, b], at) = (
                pair.values(x).map(in_full),
                if varies { format!("at {} ", place(x)) } else { String::new() },
            );
            Err(refusal(label, &|upper, lower| format!("{at}{upper} is {a} while {lower} is {b}")))
        }
        Err(Fault::Undecided(x)) => Err(refusal(label, &|upper, lower| {
            format!(
                "{upper} cannot be shown to equal {lower} beyond {}; write both in the same way",
                place(x)
            )
        })),
    }
}

/// The same for the deltas of two entries.
pub(crate) fn check_mirrored_deltas(label: Label, both: [&[Delta]; 2]) -> Result<()> {
    let strength = |deltas: &[Delta], at: &Point| {
        deltas
            .iter()
            .filter(|own| own.at.compare(at).is_eq())
            .map(|own| value_at(&own.strength, at.x))
            .sum::<f64>()
    };
    for Delta { at, .. } in both.concat() {
        let [a, b] = both.map(|deltas| strength(deltas, &at));
        if (a - b).abs() > SAME * (a.abs() + b.abs()) {
            let [x, a, b] = [at.x, a, b].map(|value| short(value + 0.0));
            return Err(refusal(label, &|upper, lower| {
                format!("the delta at x = {x} has the factor {a} in {upper} and {b} in {lower}")
            }));
        }
    }
    Ok(())
}
