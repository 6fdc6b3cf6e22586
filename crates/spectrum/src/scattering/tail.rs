//! The equation near an infinite end as a series in powers of x, whatever λ is. x points outwards.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use titchmarsh_formula::{Expansion, FormulaError, Interval, Power, Program, WHOLE_ORDER, short};
use titchmarsh_numbers::{Field, Jet, Real, Stirling, Wide};
use titchmarsh_operator::{Domain, Position, Sampler, Side};
use titchmarsh_weyl::Long;

use super::lattice::Lattice;
use super::normal_form::{Entry, NormalForm, Part, Placement};
use super::remainder::{Integrals, Remainder, add_sizes};
use super::short_waves::{Local, ShortWaves, TERMS};

/// A coefficient that is no formula shows its leading power at the first of these distances at which it is finite.
const FAR: [f64; 3] = [1e18, 1e6, 1e2];
/// The bits of a value that its rounding may have spoilt.
const NOISE_BITS: f64 = 12.0;
/// A stretch is sampled at these parts of its length, which no wave is in step with.
const SAMPLED: [f64; 2] = [-0.0472, 0.382];

const NO_SERIES: &str =
    "the coefficients are no series in powers of 1/x, and what is left is not absolutely integrable";

/// A coefficient of Q, and the same of W.
pub(super) type Pencil<S> = [S; 2];

/// A channel whose Q and W have limits.
#[derive(Clone, Debug)]
pub(super) struct Channel<S> {
    /// The limits.
    pub limit: Pencil<S>,
    /// The coefficients of 1/x.
    pub coulomb: Pencil<S>,
    /// Those of 1/x² in q/p and w/p, with 1/4 added to the first, so that they make (l + 1/2)².
    pub centrifugal: Pencil<S>,
    /// The first channel with the same limits.
    pub kin: usize,
}

/// A power that tends to zero, in one entry.
#[derive(Clone, Debug)]
pub(super) struct Term<S> {
    pub row: usize,
    pub column: usize,
    /// That of its exponent in the lattice.
    pub place: usize,
    /// In the tail's unit of length.
    pub pencil: Pencil<S>,
}

/// √r and h of each channel at a distance from the last breakpoint.
type Leading<S> = dyn Fn(f64) -> Result<Vec<[S; 2]>, FormulaError> + Send + Sync;

pub(crate) struct Tail<S> {
    /// `None` for one that is confined, and so is never open.
    pub(super) channels: Vec<Option<Channel<S>>>,
    /// By rising exponent.
    pub(super) terms: Vec<Term<S>>,
    pub(super) lattice: Lattice<S>,
    /// The whole powers of 1/x that are wanted.
    pub powers: usize,
    pub unit: f64,
    pub(super) remainder: Remainder,
    pub(super) integrals: Integrals,
    /// The last span, and its start.
    pub span: usize,
    pub start: S,
    pub leading: Box<Leading<S>>,
    pub stirling: Stirling<S>,
    /// For one channel.
    pub short_waves: Option<ShortWaves>,
}

/// A tail, or why the end has no waves of the kind that defines S.
pub(super) type Analysis<S> = Arc<Result<Tail<S>, String>>;

/// The tails that have been asked for, by side and working precision.
#[derive(Default)]
pub(crate) struct Tails {
    in_doubles: Mutex<BTreeMap<(usize, u32), Analysis<f64>>>,
    extended: Mutex<BTreeMap<(usize, u32), Analysis<Long>>>,
}

impl std::fmt::Debug for Tails {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tails").finish_non_exhaustive()
    }
}

impl Tails {
    /// The tail of an infinite end, from twice the bits of a double.
    pub(super) fn in_doubles(&self, domain: &Domain, side: Side) -> Analysis<f64> {
        let (mut kept, bits) = (self.in_doubles.lock().unwrap_or_else(PoisonError::into_inner), 52);
        let new = || Arc::new(Tail::new::<Wide<2>>(domain, side, bits, titchmarsh_numbers::Analytic::to_f64));
        kept.entry((side as usize, bits)).or_insert_with(new).clone()
    }

    pub(super) fn extended(&self, domain: &Domain, side: Side, bits: u32) -> Analysis<Long> {
        let (mut kept, bits) =
            (self.extended.lock().unwrap_or_else(PoisonError::into_inner), bits.next_multiple_of(32));
        let new = || Arc::new(Tail::new::<Long>(domain, side, bits, |value| value));
        kept.entry((side as usize, bits)).or_insert_with(new).clone()
    }
}

/// The constant and the leading power of a function, from its Taylor series in x/far − 1.
fn sampled<T: Real>(jet: &[T], far: f64, powers: usize) -> Option<Expansion<T>> {
    let [value, slope, bend] = [0, 1, 2].map(|k| jet.get(k).map_or(0.0, |own| own.to_f64()));
    let exponent =
        if slope == 0.0 { 1.0 } else { (-2.0 * bend / slope - 1.0).mul_count(55440).round() / 55440.0 };
    let (part, is_finite) = (-slope / exponent, (value + slope + bend).is_finite());
    let constant = if (value - part).abs() < 1e-6 * part.abs() { 0.0 } else { value - part };
    let terms = [(constant, 0.0), (part * far.powf(exponent), exponent)];
    is_finite.then(|| {
        Expansion::of(terms.map(|(c, e)| Power::new(T::from_f64(c), T::from_f64(e))).to_vec(), powers)
    })
}

/// The coefficients of the last segment in the scalar `T`.
struct Coefficients<T> {
    sampler: Sampler<T>,
    placement: Placement,
    span: usize,
}

impl<T: Real> Coefficients<T> {
    fn expansions(&self, powers: usize) -> Result<Vec<Expansion<T>>, FormulaError> {
        let (last, mut all) = (self.sampler.survey().last(), Vec::new());
        for (term, (_, source)) in last.coefficients.iter().enumerate() {
            let at = |far: f64| {
                let x = T::from_f64(far);
                sampled(
                    &self.sampler.jets_at(self.span, x - T::from_f64(last.start.x), x, 3).ok()?[term].1,
                    far,
                    powers,
                )
            };
            all.push(match source.formula() {
                Some(formula) => Program::<T>::new(formula)?.at_infinity(powers),
                None => FAR
                    .into_iter()
                    .find_map(at)
                    .unwrap_or_else(|| Expansion::of(Vec::new(), powers))
                    .inexact(),
            });
        }
        Ok(all)
    }

    /// The Taylor series in (x − start − t)/step. A single term will do where p is constant.
    fn at(&self, t: f64, step: f64, length: usize) -> Result<NormalForm<Jet<T>>, FormulaError> {
        let jet =
            |(_, own): (_, Vec<T>)| if length == 1 { Jet::constant(own[0]) } else { Jet::new(own, length) };
        let jets = self.sampler.jets(Position { span: self.span, at: t }, T::from_f64(step), length)?;
        let derivative = |jet: &Jet<T>| jet.derivative().scale(T::from_f64(step).recip());
        Ok(self.placement.normal_form(&jets.into_iter().map(jet).collect::<Vec<_>>(), &derivative))
    }

    /// The enclosures of the formulas.
    fn ranges(&self) -> Result<Vec<Program<Interval>>, FormulaError> {
        let last = self.sampler.survey().last();
        let formulas = last.coefficients.iter().filter_map(|(_, source)| source.formula());
        formulas.map(|own| Program::about(own, Interval::from_f64(last.start.x))).collect()
    }

    /// What a series leaves out. It has the powers of each entry that counts, with their places in a lattice.
    fn remainder(
        &self,
        series: &BTreeMap<Entry, Vec<(usize, T)>>,
        lattice: &Lattice<T>,
        limits: Pencil<f64>,
        (bits, length): (u32, usize),
    ) -> Result<Remainder, FormulaError> {
        let (survey, start) = (self.sampler.survey(), self.sampler.origin(self.span)?.0);
        let (ranges, settled) = (self.ranges()?, survey.infinity.settled_from);
        let noise = if survey.operator.is_exact() { NOISE_BITS - f64::from(T::BITS) } else { -48.0 };
        let count = series.values().flatten().map(|own| own.0 + 1).max().unwrap_or(1);
        let at = |t: f64| {
            let (x, form) = (start + T::from_f64(t), self.at(t, 1.0, length).ok()?);
            let powers = (count == 1 || x > T::zero()).then(|| lattice.powers(x.recip(), count))?;
            let mut sizes = [f64::NEG_INFINITY; 2];
            for (entry, terms) in series {
                let value = form.entries[entry].value();
                let left = terms.iter().fold(value, |sum, &(place, c)| sum.sub_product(c, powers[place]));
                let size = Some(left.log2_abs()).filter(|size| !size.is_nan())?;
                // A change of 1/p acts as one of Q − λ W does, in proportion to it.
                let weights = match entry.0 {
                    _ if size <= value.log2_abs() + noise => continue,
                    Part::Potential => [1.0, 0.0],
                    Part::Weight => [0.0, 1.0],
                    Part::Inverse => limits,
                };
                sizes = [0, 1].map(|k| add_sizes(sizes[k], size + weights[k].log2()));
            }
            let scale =
                form.leading.iter().map(|own| 2.0 * own[0].value().log2_abs()).fold(f64::MIN, f64::max);
            Some((sizes, scale))
        };
        let on = |from: f64, to: f64| {
            if from < settled && !survey.operator.is_exact() {
                // Nothing encloses a function, so its features are left to the transport.
                return [f64::INFINITY; 2];
            }
            let [Some((first, scale)), Some((second, _))] = SAMPLED.map(|part| at(from + part * (to - from)))
            else {
                return [f64::INFINITY; 2];
            };
            let hidden = ranges
                .iter()
                .filter(|_| from < settled)
                .map(|own| own.guard(Interval::between(from, to)).hidden);
            let hidden = hidden.sum::<f64>().log2() + scale;
            [0, 1].map(|k| {
                first[k].max(second[k]).max(if k == 0 || ranges.len() > 1 { hidden } else { first[k] })
            })
        };
        Ok(Remainder::new(settled.max(1.0).max(-2.0 * start.to_f64()), bits, &on))
    }
}

impl Coefficients<f64> {
    /// Those of one channel with these limits.
    fn short_waves(self, limit: Pencil<f64>) -> Result<ShortWaves, FormulaError> {
        let ranges = self.ranges()?;
        Ok(ShortWaves::new(Box::new(move |from, to| {
            let form = self.at(from.midpoint(to), 0.5 * (to - from), TERMS + 2).ok()?;
            let [potential, weight] =
                [Part::Potential, Part::Weight].map(|part| form.entries.get(&(part, 0, 0)));
            let hidden: f64 = ranges.iter().map(|own| own.guard(Interval::between(from, to)).hidden).sum();
            let (hidden, weight) =
                (hidden * form.leading[0][0].value().powi(2), weight?.clone().shift(-limit[1]));
            let of_weight = weight.stored().iter().map(|c| c.abs()).sum::<f64>()
                + if ranges.len() > 1 { hidden } else { 0.0 };
            let potential = potential?.clone().shift(-limit[0]).into_stored();
            Some(Local { potential, missed: [hidden + f64::EPSILON * limit[0].abs(), of_weight] })
        })))
    }
}

/// The coefficient of one whole power of 1/x.
pub(super) fn coefficient<T: Real>(expansion: Option<&Expansion<T>>, power: i64) -> T {
    let mut powers = expansion.and_then(Expansion::powers).into_iter().flatten();
    powers.find(|own| own.order == power * WHOLE_ORDER).map_or(T::zero(), |own| own.coefficient)
}

/// Whether two numbers differ by no more than their rounding.
fn agree<T: Real>(a: T, b: T) -> bool {
    (a - b).log2_abs() <= a.log2_abs() + NOISE_BITS - f64::from(T::BITS)
}

/// The limits of each channel.
fn channels<T: Real>(form: &NormalForm<Expansion<T>>) -> Result<Vec<Option<Channel<T>>>, String> {
    let mut all: Vec<Option<Channel<T>>> = Vec::new();
    for (j, correction) in form.corrections.iter().enumerate() {
        let parts = [Part::Potential, Part::Weight].map(|part| form.entries.get(&(part, j, j)));
        let [limit, coulomb, [square, of_weight]] =
            [0, 1, 2].map(|power| parts.map(|own| coefficient(own, power)));
        let growth = parts.map(|own| own.and_then(Expansion::growth));
        let within =
            if form.corrections.len() > 1 { format!(" in channel {}", j + 1) } else { String::new() };
        match growth {
            [Some(1.0), None] => all.push(None),
            [Some(_), None] => return Err(format!("q/p falls without bound{within}")),
            [None, None] if limit[1] > T::zero() => {
                let (own, quarter) = (square - coefficient(Some(correction), 2), T::from_f64(0.25));
                let centrifugal = [if agree(quarter, -own) { T::zero() } else { own + quarter }, of_weight];
                let is_kin = |other: &Option<Channel<T>>| {
                    other.as_ref().is_some_and(|other| (0..2).all(|k| agree(limit[k], other.limit[k])))
                };
                all.push(Some(Channel {
                    limit,
                    coulomb,
                    centrifugal,
                    kin: all.iter().position(is_kin).unwrap_or(j),
                }));
            }
            _ => return Err(format!("w/p has no positive limit{within}")),
        }
    }
    Ok(all)
}

/// The powers of an entry that belong to the series. Any beside a confined channel are left to the remainder.
fn kept<T: Real>(
    (part, i, j): Entry,
    expansion: &Expansion<T>,
    is_free: bool,
) -> Result<&[Power<T>], String> {
    let name = ["q", "w", "1/p"][part as usize];
    let lasts = |own: &Power<T>| own.order <= WHOLE_ORDER;
    match expansion.powers() {
        Some(powers) if i == j => match powers.iter().find(|own| 0 < own.order && own.order < WHOLE_ORDER) {
            Some(slow) => Err(format!(
                "{name}/p nears its limit like |x|^-{}, which is more slowly than a Coulomb field",
                short(slow.exponent.to_f64())
            )),
            None => Ok(powers),
        },
        Some(powers) if !powers.iter().any(lasts) => {
            Ok(if is_free && part != Part::Inverse { powers } else { &[] })
        }
        _ => Err(format!(
            "entry ({}, {}) of {name} does not fall faster than 1/x; state the problem in the channels that are uncoupled there",
            i + 1,
            j + 1
        )),
    }
}

impl<S: Real> Tail<S> {
    /// Whether every channel nears its limit faster than any power.
    pub(super) fn is_short(&self) -> bool {
        self.terms.is_empty() && !self.remainder.is_slow && self.channels.iter().all(Option::is_some)
    }

    /// For a working precision of 2^−bits. The terms of a wave's series are about (n − 1)!/(2kx)^n, so that with
    /// bits/4 + 10 of them kX is about 0.7 bits at most.
    fn new<T: Real>(domain: &Domain, side: Side, bits: u32, convert: fn(T) -> S) -> Result<Self, String> {
        let (survey, powers) = (domain.get(side).unwrap_or(&domain.right), bits as usize / 4 + 10);
        if survey.infinity.period.is_some()
            || survey.is_endless()
            || survey.infinity.settled_from.is_infinite()
        {
            return Err("the coefficients oscillate or jump without end".into());
        }
        let told = |error: FormulaError| error.to_string();
        let sampler = Sampler::<T>::new(survey.clone(), bits).map_err(told)?;
        let (span, placement) = (sampler.spans().len() - 1, Placement::of(&domain.right.operator));
        let (start, source) =
            (sampler.origin(span).map_err(told)?.0, Coefficients { sampler, placement, span });
        let form =
            source.placement.normal_form(&source.expansions(powers).map_err(told)?, &Expansion::derivative);
        let channels = channels(&form)?;
        let is_constant = |[_, h]: &[Expansion<T>; 2]| h.is_exact && h.powers().is_some_and(<[_]>::is_empty);
        let has_constant_p = form.leading.iter().all(is_constant);
        for j in (0..channels.len()).filter(|&j| channels[j].is_none()) {
            // No remainder is taken of a confined channel, so its series may have missed what outweighs it.
            let height = |far: f64| {
                source
                    .at(far * survey.infinity.settled_from.max(1.0), 1.0, 3)
                    .map(|own| own.entries[&(Part::Potential, j, j)].value())
            };
            if height(1e6).map_err(told)? <= height(1e2).map_err(told)?.abs() {
                return Err(NO_SERIES.into());
            }
        }

        let (mut entries, mut generators) = (Vec::new(), vec![(WHOLE_ORDER, T::one())]);
        for (&entry @ (_, i, j), expansion) in &form.entries {
            if channels[i].is_some() || channels[j].is_some() {
                let own = kept(entry, expansion, channels[i].is_some() && channels[j].is_some())?;
                // Between channels with one k, the wave has the integral of the coupling.
                let less = i64::from(i != j);
                let fading = own.iter().filter(|power| power.order > 0);
                generators
                    .extend(fading.map(|own| {
                        (own.order - less * WHOLE_ORDER, own.exponent - T::from_f64(less as f64))
                    }));
                entries.push((entry, expansion, own));
            }
        }
        let (lattice, mut series, mut is_exact) =
            (Lattice::new(generators.into_iter(), powers), BTreeMap::new(), true);
        for (entry, expansion, own) in entries {
            let placed: Vec<_> =
                own.iter().filter_map(|own| Some((lattice.place(own.order)?, own.coefficient))).collect();
            is_exact &=
                expansion.is_its_powers() && expansion.powers().is_some_and(|all| all.len() == placed.len());
            series.insert(entry, placed);
        }
        let limits =
            [0, 1].map(|k| channels.iter().flatten().map(|own| own.limit[k].magnitude()).fold(0.0, f64::max));
        let remainder = if is_exact {
            Ok(Remainder::default())
        } else {
            source.remainder(&series, &lattice, limits, (bits, if has_constant_p { 1 } else { 3 }))
        };
        let remainder = remainder.map_err(told)?;
        let integrals = remainder.integrals(&|_, _| 0.0);
        if !integrals.converge(0.0) {
            return Err(NO_SERIES.into());
        }

        let unit = if is_exact {
            1.0
        } else {
            (start.magnitude() + integrals.reach(0.0, f64::MAX)).log2().ceil().exp2()
        };
        let (scales, mut pencils) =
            (lattice.powers(T::from_f64(unit.recip()), lattice.len()), BTreeMap::new());
        for (&(part, i, j), placed) in &series {
            for &(place, c) in placed.iter().filter(|own| own.0 > 0) {
                for (row, column) in [(i, j), (j, i)] {
                    let pencil = pencils.entry((place, row, column)).or_insert([S::zero(); 2]);
                    pencil[part as usize] = convert(c * scales[place] * T::from_f64(unit * unit));
                }
            }
        }
        let terms =
            pencils.into_iter().map(|((place, row, column), pencil)| Term { row, column, place, pencil });
        let channel = |Channel { limit, coulomb, centrifugal, kin }: Channel<T>| {
            let [limit, coulomb, centrifugal] = [limit, coulomb, centrifugal].map(|own| own.map(convert));
            Channel { limit, coulomb, centrifugal, kin }
        };
        let leading: Box<Leading<S>> = if has_constant_p {
            let roots: Vec<_> =
                form.leading.iter().map(|own| [convert(coefficient(Some(&own[0]), 0)), S::zero()]).collect();
            Box::new(move |_| Ok(roots.clone()))
        } else {
            Box::new(move |t| {
                Ok(source
                    .at(t, 1.0, 3)?
                    .leading
                    .into_iter()
                    .map(|own| own.map(|jet| convert(jet.value())))
                    .collect())
            })
        };
        let short_waves = match &channels[..] {
            [Some(only)] if survey.operator.is_exact() => {
                let (sampler, placement) =
                    (Sampler::new(survey.clone(), 52).map_err(told)?, Placement::of(&domain.right.operator));
                Some(
                    Coefficients { sampler, placement, span }
                        .short_waves(only.limit.map(T::to_f64))
                        .map_err(told)?,
                )
            }
            _ => None,
        };
        Ok(Self {
            short_waves,
            channels: channels.into_iter().map(|own| own.map(channel)).collect(),
            terms: terms.collect(),
            lattice: lattice.map(convert),
            powers,
            unit,
            remainder,
            integrals,
            span,
            start: convert(start),
            leading,
            stirling: Stirling::new(bits),
        })
    }
}
