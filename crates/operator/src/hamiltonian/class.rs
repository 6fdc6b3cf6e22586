//! The class of an end of a system, where a comparison with constant or with scalar coefficients decides it.
//!
//! An infinite end is limit-point if A has a definite limit, as for Dirac's equation. It is so too if the system tends
//! to one whose exponents leave the imaginary axis with λ, apart from a potential: entries of B_UU in rows that the
//! limit of A weighs. That may confine some channels at any rate, and must otherwise grow no faster than x^(n/(n − 1)),
//! as in the scalar equation of order n. Any other end is left to
//! the channels one by one, or refused.

use std::collections::BTreeMap;

use titchmarsh_formula::{Interval, Program, Scale, Tail, Term, Value};
use titchmarsh_numbers::{Analytic, Cx, Square};

use super::symmetric::first_indefinite;
use super::{Eigensystem, Element, Exponents, Hamiltonian, Magnitudes, Shear};
use crate::{Class, Continuum, Oscillation, Regularity, Segment};

/// A limit is definite if it stays so without this part of its diagonal.
const MARGIN: f64 = 1e-9;
/// From this distance on, the leading terms at a finite end have shown.
const NEAR: f64 = 1e-30;

/// A and B at an end.
struct Limits {
    /// The limits, with zero for an entry that has none.
    a: Square<f64>,
    b: Square<f64>,
    /// The leading terms of the entries of B that have no limit.
    growing: BTreeMap<(usize, usize), Term>,
}

fn is_definite(matrix: &Square<f64>, rows: &[usize]) -> bool {
    first_indefinite(part(matrix, rows), -MARGIN).is_none()
}

fn part(matrix: &Square<f64>, rows: &[usize]) -> Square<f64> {
    Square::from_fn(rows.len(), |i, j| matrix[(rows[i], rows[j])])
}

impl Limits {
    /// There are none if an entry of A has no limit.
    fn new(system: &Hamiltonian, tails: &[Tail]) -> Option<Self> {
        let mut sums = BTreeMap::<_, Tail>::new();
        for element in &system.elements {
            let (i, j, factor) = element.in_hamiltonian(system.size);
            let own = tails[element.term].times(&Tail::power_law(factor, 0.0));
            sums.entry((element.has_lambda, i, j)).and_modify(|sum| *sum = sum.plus(&own)).or_insert(own);
        }
        let zero = Square::diagonal(2 * system.size, 0.0);
        let mut limits = Self { a: zero.clone(), b: zero, growing: BTreeMap::new() };
        for ((has_lambda, i, j), tail) in sums {
            match (has_lambda, tail.limit()) {
                (true, limit) => limits.a[(i, j)] = limit?,
                (_, Some(limit)) => limits.b[(i, j)] = limit,
                _ => drop(limits.growing.insert((i, j), tail.terms().first()?.clone())),
            }
        }
        Some(limits)
    }

    /// The channels whose potential outgrows a scale, if together they do so in every direction.
    fn confined(&self, beyond: &Scale) -> Vec<usize> {
        let rises = |((i, j), term): (&(usize, usize), &Term)| {
            (i == j && term.factor.hi < 0.0 && term.scale.compare(beyond).is_gt()).then_some(*i)
        };
        let rows: Vec<usize> = self.growing.iter().filter_map(rises).collect();
        let scale = |i: usize| &self.growing[&(rows[i], rows[i])].scale;
        let leading = Square::from_fn(rows.len(), |i, j| {
            let Some(term) = self.growing.get(&(rows[i], rows[j])) else { return 0.0 };
            let ratio = term.scale.times_power(scale(i), -0.5).times_power(scale(j), -0.5);
            match ratio.trend() {
                _ if i == j => -term.factor.hi,
                trend if trend.is_lt() => 0.0,
                trend if trend.is_eq() && term.factor.is_finite() && term.frequency.is_infinite() => {
                    -term.factor.to_f64() * ratio.constant()
                }
                _ => f64::INFINITY,
            }
        });
        if first_indefinite(leading, -MARGIN).is_none() { rows } else { Vec::new() }
    }

    /// The growth of what each growing entry does to the channels that are not confined.
    fn effects(&self, confined: &[usize]) -> impl Iterator<Item = Scale> {
        self.growing.iter().filter_map(|(&(i, j), term)| {
            let through = |k: usize| term.scale.raised(2.0).times_power(&self.growing[&(k, k)].scale, -1.0);
            match (confined.contains(&i), confined.contains(&j)) {
                (true, true) => None,
                (false, false) => Some(term.scale.clone()),
                (first, _) => Some(through(if first { i } else { j })),
            }
        })
    }

    /// The values of λ for which q − λ w is singular in some channels.
    fn thresholds(&self, rows: &[usize]) -> Eigensystem {
        let q = part(&self.b, rows).scale(-1.0);
        let mut levels = Eigensystem::of_pencil(&q, part(&self.a, rows));
        let is_diagonal = (0..rows.len()).all(|j| (0..j).all(|i| q[(i, j)] == 0.0));
        let size = levels.values.iter().fold(0.0, |most: f64, level| most.max(level.abs()));
        for level in levels.values.iter_mut().filter(|level| !is_diagonal && level.abs() < 1e-14 * size) {
            *level = 0.0;
        }
        levels
    }
}

impl Hamiltonian {
    /// For channels with these values of the coefficients, the least λ for which q − λ w is singular.
    pub fn lowest_potential(&self, value: impl Fn(usize) -> f64) -> Option<f64> {
        let block = |of_lambda, sign: f64| {
            Some(self.block(of_lambda, (0, self.channels?), |term, factor| sign * factor * value(term)))
        };
        Some(Eigensystem::of_pencil(&block(false, -1.0)?, block(true, 1.0)?).lowest())
            .filter(|lowest| lowest.is_finite())
    }

    /// Whether the limit of the system has no wave for a λ off the real axis.
    fn is_damped(&self, limits: &Limits) -> bool {
        let (m, n) = (self.size, 2 * self.size);
        if let Some(count) = self.channels {
            let rows = |first: usize| (first..first + count).collect::<Vec<_>>();
            return is_definite(&limits.a, &rows(0)) && is_definite(&limits.b, &rows(n - count));
        }
        let lambda = Cx::new(0.0, (limits.b.square().max(limits.a.square()) / limits.a.square()).sqrt());
        let index = |k: usize| if k < m { k } else { 3 * m - 1 - k };
        let flow = Square::from_fn(n, |row, column| {
            let place = (index(n - 1 - row), index(column));
            (lambda.scale(limits.a[place]) + Cx::real(limits.b[place])).scale(if row < m {
                1.0
            } else {
                -1.0
            })
        });
        Exponents::new(&flow, &Magnitudes::of(&flow).roots(1e-30))
            .is_some_and(|all| all.decay() > 1e-4 * all.top)
    }

    /// The class of +∞, from a tail of each coefficient, or why it is not known.
    pub(crate) fn class_at_infinity(&self, tails: &[Tail]) -> Result<Class, String> {
        const UNDECIDED: &str = "cannot be shown to be limit-point: the weight and the p_k, or A, must have definite \
                                 limits, and a potential that is not confining must not outgrow x^(n/(n-1)) at order n; \
                                 or else the system must be periodic, or one of channels of order 2 whose couplings fade";
        let (m, n, limits) = (self.size, 2 * self.size, Limits::new(self, tails).ok_or(UNDECIDED)?);
        let leading = self.channels.map(|count| part(&limits.b, &(n - count..n).collect::<Vec<_>>()));
        let weight = if self.channels.is_some() { "a weight" } else { "an A" };
        for (name, matrix) in [(weight, Some(limits.a.clone())), ("a leading coefficient", leading)] {
            if let Some(k) = matrix.and_then(|matrix| first_indefinite(matrix, MARGIN)) {
                return Err(format!(
                    "has {name} that is not positive semidefinite: entry ({0}, {0}) is too small",
                    k + 1
                ));
            }
        }
        let class = |oscillation, continuum| Class { square_integrable: Some(m), oscillation, continuum };
        let weighed: Vec<usize> = (0..n).filter(|&k| limits.a[(k, k)] > 0.0).collect();
        let is_weighed = is_definite(&limits.a, &weighed);
        if is_weighed && weighed.len() == n {
            return Ok(class(Oscillation::Unknown, Continuum::Unknown));
        }
        let is_potential = |&(i, _): &(usize, usize)| is_weighed && i < m && weighed.contains(&i);
        let is_kinetic = first_indefinite(part(&limits.b, &(m..n).collect::<Vec<_>>()), MARGIN).is_none();
        let confined = if is_kinetic { limits.confined(&Scale::default()) } else { Vec::new() };
        let order = 2.0 * if self.channels.is_some() { self.half_order() } else { m } as f64;
        let fastest = Scale::power(order / (order - 1.0), 0.0);
        let is_slow = limits.effects(&confined).all(|scale| scale.compare(&fastest).is_le());
        if !(limits.growing.keys().all(is_potential) && is_slow && self.is_damped(&limits)) {
            return Err(UNDECIDED.into());
        }
        let Some(count) = self.channels else { return Ok(class(Oscillation::Unknown, Continuum::Unknown)) };
        let open: Vec<usize> = (0..count).filter(|k| !confined.contains(k)).collect();
        let falls = |((i, j), term): (&(usize, usize), &Term)| {
            i == j && term.factor.lo > 0.0 && term.scale.trend().is_gt()
        };
        let middle = part(&limits.b, &(count..m).collect::<Vec<_>>()).scale(-1.0);
        let is_level = limits.effects(&confined).all(|scale| scale.trend().is_lt());
        Ok(if open.is_empty() {
            class(Oscillation::Never, Continuum::Empty)
        } else if limits.growing.iter().any(falls) {
            class(Oscillation::Always, Continuum::Everywhere)
        } else if is_level && first_indefinite(middle, 1e-15).is_none() {
            class(Oscillation::AboveContinuum, Continuum::From(limits.thresholds(&open).lowest()))
        } else {
            class(Oscillation::Unknown, Continuum::Unknown)
        })
    }

    /// For channels of order 2, the thresholds of those whose potential has a limit at an infinite end. There are none to
    /// be had if the others act on them however far out.
    pub fn thresholds(&self, tails: &[Option<Tail>]) -> Option<Vec<f64>> {
        let count = self.channels.filter(|_| self.half_order() == 1)?;
        let limits = Limits::new(self, &tails.iter().cloned().collect::<Option<Vec<_>>>()?)?;
        let (apart, level): (Vec<usize>, _) = (0..count).partition(|&k| limits.growing.contains_key(&(k, k)));
        let fades = limits.effects(&apart).all(|scale| scale.trend().is_lt());
        fades.then(|| limits.thresholds(&level).values)
    }

    /// Whether infinitely many eigenvalues are known to lie below a continuum that starts at a threshold. They do if in
    /// one channel q − threshold · w tends to zero from below, more slowly than x^−2.
    pub fn accumulates(&self, tails: &[Option<Tail>], threshold: f64) -> bool {
        let is_diagonal = |entry: &&[Element]| {
            entry[0].column < self.channels.unwrap_or(0)
                && entry[0].row + entry[0].column + 1 == 2 * self.size
        };
        self.entries().filter(is_diagonal).any(|entry| {
            let add = |sum: Tail, own: &Element| {
                let factor = own.factor * if own.has_lambda { threshold } else { 1.0 };
                Some(sum.plus(&tails[own.term].as_ref()?.times(&Tail::power_law(factor, 0.0))))
            };
            let sum = entry.iter().try_fold(Tail::power_law(0.0, 0.0), add);
            sum.is_some_and(|sum| {
                sum.terms().first().is_some_and(|term| {
                    term.factor.hi < 0.0 && term.scale.exponent() > -2.0 && term.scale.trend().is_lt()
                })
            })
        })
    }

    /// The class of a singular end, from the segment before it, and its shear if it is a regular singular point.
    pub(crate) fn class_at_point(&self, last: &Segment) -> Result<(Class, Option<Shear>), &'static str> {
        let shear =
            if let Regularity::Singular(Some(root)) = last.ends[1] { self.shear(last, root) } else { None };
        if shear.is_none() && !self.has_hard_core(last) {
            return Err(
                "is singular, and must then be a hard core in every channel, or a regular singular point whose \
                 exponents do not oscillate, coincide with their opposites or depend on λ; or else it must be an end of \
                 channels of order 2 that do not oscillate there, and that only entries of q below 1/x^2 couple",
            );
        }
        let square_integrable = Some(shear.as_ref().map_or(self.size, |shear| shear.square_integrable));
        Ok((Class { square_integrable, oscillation: Oscillation::Never, continuum: Continuum::Empty }, shear))
    }

    /// Whether q outgrows the centrifugal term in every channel at the end of a segment, while the other coefficients
    /// have limits.
    fn has_hard_core(&self, last: &Segment) -> bool {
        let tail = |(_, source): &(_, crate::Source)| {
            let anchor = last.end.as_ref()?.value::<Interval>().ok()?;
            Some(Program::about(source.formula()?, anchor).ok()?.near_anchor(-NEAR))
        };
        let tails: Option<Vec<Tail>> = last.coefficients.iter().map(tail).collect();
        let tails = tails.filter(|tails| tails.iter().all(|tail| tail.frequency() == f64::NEG_INFINITY));
        let limits = tails.and_then(|tails| Limits::new(self, &tails));
        limits.zip(self.channels).is_some_and(|(limits, count)| {
            let centrifugal = Scale::power(2.0 * self.half_order() as f64 + 0.5, 0.0);
            limits.growing.keys().all(|&(i, _)| i < count)
                && limits.confined(&centrifugal).len() == count
                && self.is_damped(&limits)
        })
    }
}
