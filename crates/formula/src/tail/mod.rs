//! A formula on all of [from, ∞) in one evaluation: a short sum of growth scales times intervals.

mod functions;

use std::cmp::Ordering;

use titchmarsh_numbers::{Analytic, Field};

use crate::{Interval, Program, Scale};

/// Terms that are kept apart. The lower ones are needed when leading ones cancel.
const MAX_TERMS: usize = 5;
/// A leading term dominates when the others add up to at most this part of it.
const DOMINANCE: f64 = 0.75;
/// The `frequency` of a term that does not oscillate.
const STEADY: f64 = f64::NEG_INFINITY;

/// A scale times a factor that stays within an interval.
#[derive(Clone, Debug)]
pub struct Term {
    /// The rate of growth.
    pub scale: Scale,
    /// The range of the factor.
    pub factor: Interval,
    /// The factor oscillates with a frequency like t to this power; −∞ if it does not oscillate.
    pub frequency: f64,
}

/// An enclosure of a function on [from, ∞).
#[derive(Clone, Debug)]
pub struct Tail {
    /// By falling scale.
    terms: Vec<Term>,
    from: f64,
    settled: bool,
}

impl Program<Interval> {
    /// The formula for t ≥ from, where from > 0.
    pub fn tail(&self, from: f64) -> Tail {
        self.enclose(from, Term::steady(Scale::power(1.0, 0.0), Interval::one()))
    }

    /// The formula for t between 0 and `end`, as a function of s = 1/|t|.
    pub fn near_anchor(&self, end: f64) -> Tail {
        self.enclose(1.0 / end.abs(), Term::steady(Scale::power(-1.0, 0.0), Interval::from_f64(end.signum())))
    }

    fn enclose(&self, from: f64, t: Term) -> Tail {
        let mut tail = self.run(|value, slope| {
            let linear = Term::steady(t.scale.clone(), t.factor * slope);
            Tail::new(vec![linear, Term::steady(Scale::default(), value)], from, true)
        });
        tail.from = from;
        tail
    }

    /// The first tail, from 1, 2, 4 and so on beyond `least`, for which `accept` holds.
    pub fn first_tail(&self, least: f64, accept: impl Fn(&Tail) -> bool) -> Option<Tail> {
        // Past a few thousand, features are rare and the stride grows.
        let next =
            |&from: &f64| Some(from * if from < 4096.0 { 2.0 } else { from.sqrt().log2().floor().exp2() });
        let starts = std::iter::successors(Some(least.max(1.0)), next);
        starts.take_while(|&from| from < 1e100).map(|from| self.tail(from)).find(accept)
    }
}

impl Term {
    fn steady(scale: Scale, factor: Interval) -> Self {
        Self { scale, factor, frequency: STEADY }
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            scale: self.scale.times_power(&other.scale, 1.0),
            factor: self.factor * other.factor,
            frequency: self.frequency.max(other.frequency),
        }
    }

    /// Adds a term that does not outgrow this one.
    fn absorb(&mut self, other: &Self, from: f64) {
        let ratio = other.scale.times_power(&self.scale, -1.0);
        if ratio.trend() == Ordering::Equal && ratio.offset > 0.0 {
            let smaller = std::mem::replace(self, other.clone());
            return self.absorb(&smaller, from);
        }
        let added = Self::steady(ratio.clone(), other.factor).range(from);
        let thin = self.factor.is_thin() && added.is_thin();
        self.factor += added;
        if thin && self.factor.magnitude() <= 1e-14 * added.magnitude() {
            self.factor = Interval::zero();
        }
        if ratio.exponent() > f64::NEG_INFINITY {
            self.frequency = self.frequency.max(other.frequency);
        }
    }

    /// The values on [from, ∞).
    pub fn range(&self, from: f64) -> Interval {
        self.factor
            * match self.scale.trend() {
                Ordering::Equal => Interval::from_f64(self.scale.offset.exp()),
                Ordering::Less => Interval::between(0.0, self.scale.supremum(from)),
                Ordering::Greater => {
                    Interval::between(1.0 / self.scale.raised(-1.0).supremum(from), f64::INFINITY)
                }
            }
    }
}

impl Tail {
    fn new(unsorted: Vec<Term>, from: f64, settled: bool) -> Self {
        let mut terms: Vec<Term> = Vec::with_capacity(unsorted.len());
        for term in unsorted.into_iter().filter(|term| !term.factor.is_zero()) {
            let orders = terms.iter().map(|known| term.scale.compare(&known.scale));
            match orders.enumerate().find(|(_, order)| order.is_ge()) {
                Some((place, Ordering::Equal)) => terms[place].absorb(&term, from),
                Some((place, _)) => terms.insert(place, term),
                None => terms.push(term),
            }
        }
        terms.retain(|term| !term.factor.is_zero());
        for extra in terms.split_off(terms.len().min(MAX_TERMS)) {
            // Waves get one term more, so that they are not taken to be as large as a steady one.
            match (extra.frequency > STEADY, terms.get_mut(MAX_TERMS)) {
                (true, Some(waves)) => waves.absorb(&extra, from),
                (true, None) => terms.push(extra),
                _ => terms[MAX_TERMS - 1].absorb(&extra, from),
            }
        }
        Self { terms, from, settled }
    }

    /// `factor · t^exponent`.
    pub fn power_law(factor: f64, exponent: f64) -> Self {
        Self::new(vec![Term::steady(Scale::power(exponent, 0.0), Interval::from_f64(factor))], 1.0, true)
    }

    /// The terms that have the given trends.
    fn part(&self, keep: impl Fn(Ordering) -> bool) -> Self {
        let terms = self.terms.iter().filter(|term| keep(term.scale.trend())).cloned().collect();
        Self { terms, ..*self }
    }

    /// The terms, by falling scale. Zero has none.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Where the enclosure starts.
    pub fn from(&self) -> f64 {
        self.from
    }

    /// Whether no feature lies ahead: one term dominates in the argument of every function and
    /// quotient, and whatever tends to zero is already falling.
    pub fn is_settled(&self) -> bool {
        self.settled && self.vanishing_part(self.from).is_finite()
    }

    /// The values on [from, ∞), for a `from` that is no less than the tail's own.
    pub fn range(&self, from: f64) -> Interval {
        let termwise = self.terms.iter().fold(Interval::zero(), |sum, term| sum + term.range(from));
        match self.merged(from) {
            Some(whole) if self.terms.len() > 1 => {
                let factored = whole.range(from);
                Interval { lo: termwise.lo.max(factored.lo), hi: termwise.hi.min(factored.hi) }
            }
            _ => termwise,
        }
    }

    /// The values on [from, ∞) of the terms that tend to zero.
    pub fn vanishing_part(&self, from: f64) -> Interval {
        let vanishing = self.terms.iter().filter(|term| term.scale.trend().is_lt());
        vanishing.fold(Interval::zero(), |sum, term| sum + term.range(from))
    }

    /// The limit at infinity, if there is a finite one.
    pub fn limit(&self) -> Option<f64> {
        let Some(first) = self.terms.first() else { return Some(0.0) };
        match first.scale.trend() {
            Ordering::Less => first.factor.is_finite().then_some(0.0),
            Ordering::Equal => first.factor.is_thin().then(|| first.range(self.from).to_f64()),
            Ordering::Greater => None,
        }
    }

    /// The power of t that bounds the frequency of the oscillations, or −∞ if there are none but
    /// exponentially small ones.
    pub fn frequency(&self) -> f64 {
        let lasting = self.terms.iter().filter(|term| term.scale.exponent() > f64::NEG_INFINITY);
        lasting.map(|term| term.frequency).fold(STEADY, f64::max)
    }

    /// For [`Program::near_anchor`]: a bound on the mean distance of the formula from a constant.
    pub fn mean_variation(&self) -> f64 {
        let varying = self.terms.iter().filter(|term| term.scale.trend().is_ne() || !term.factor.is_thin());
        let mean = |term: &Term| {
            // The integral of t^−γ from 0 to w is w^(1−γ)/(1−γ); half the slack is left for logarithms.
            let gamma = 0.5 + 0.5 * term.scale.exponent().max(0.0);
            if gamma >= 1.0 {
                return f64::INFINITY;
            }
            let slack = term.scale.times_power(&Scale::power(gamma, 0.0), -1.0).supremum(self.from);
            term.factor.magnitude() * slack * self.from.powf(gamma) / (1.0 - gamma)
        };
        varying.map(mean).sum()
    }

    /// The whole as one term.
    fn merged(&self, from: f64) -> Option<Term> {
        let mut whole = self.terms.first()?.clone();
        self.terms[1..].iter().for_each(|term| whole.absorb(term, from));
        Some(whole)
    }

    /// The sign, if it is the same everywhere.
    pub fn sign(&self) -> Option<f64> {
        let candidates = [self.merged(self.from)?.factor, self.range(self.from)];
        candidates.into_iter().find(|range| !range.has_zero()).map(|range| range.lo.signum())
    }

    /// The leading term, if it has one sign and outweighs the others.
    fn dominant(&self) -> Option<&Term> {
        let (first, whole) = (self.terms.first()?, self.merged(self.from)?.factor);
        let least = first.factor.distance(0.0);
        let spread = |a: f64, b: f64| if a == b { 0.0 } else { (a - b).abs() };
        let rest = spread(whole.lo, first.factor.lo).max(spread(whole.hi, first.factor.hi));
        (least > 0.0 && rest <= DOMINANCE * least).then_some(first)
    }
}
