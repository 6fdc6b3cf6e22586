//! Arithmetic and the elementary functions on tails.

use std::cmp::Ordering;

use num_rational::Rational64;
use titchmarsh_numbers::{Analytic, Field, Jet};

use super::{STEADY, Tail, Term};
use crate::scale::Exponent;
use crate::{Function, Interval, Scale, Value};

impl Tail {
    fn number(value: f64) -> Self {
        Self::constant(Interval::from_f64(value))
    }

    fn with(&self, terms: Vec<Term>) -> Self {
        Self::new(terms, self.from, self.settled)
    }

    fn scaled(&self, by: &Term) -> Self {
        self.with(self.terms.iter().map(|term| term.times(by)).collect())
    }

    /// A function of a tail that no term dominates: only its range is known.
    fn loosely(&self, f: impl Fn(Interval) -> Interval) -> Self {
        let term =
            Term { scale: Scale::default(), factor: f(self.range(self.from)), frequency: self.frequency() };
        Self::new(vec![term], self.from, false)
    }

    /// A function of a bounded tail c + ε, as f(c) + f′(c) ε + f″(c + θε) ε²/2.
    fn compose(
        &self,
        f: impl Fn(Interval) -> Interval,
        on_jets: impl Fn(Jet<Interval>) -> Jet<Interval>,
    ) -> Self {
        let (level, small) = (self.part(Ordering::is_eq), self.part(Ordering::is_lt));
        let (c, spread) = (level.range(self.from), small.range(self.from));
        if !spread.is_finite() {
            return self.loosely(f);
        }
        let taylor = |at: Interval, k: usize| on_jets(Jet::line(at, Interval::one(), k + 1)).coefficient(k);
        let term = |factor: Interval| {
            let rounds_to_zero = c.is_thin() && factor.has_zero() && factor.magnitude() < 1e-14;
            let factor = if rounds_to_zero { Interval::zero() } else { factor };
            Term { scale: Scale::default(), factor, frequency: level.frequency() }
        };
        let mut result = self.with(vec![term(f(c))]);
        if !small.terms.is_empty() {
            let curved = small.times(&small).scaled(&term(taylor(c + spread, 2)));
            result = result.plus(&small.scaled(&term(taylor(c, 1)))).plus(&curved);
        }
        result.settled &= spread.magnitude() <= 1.0;
        result
    }

    /// The tail as its dominant term times 1 + ε.
    fn factored(&self) -> Option<(&Term, Self)> {
        let first = self.dominant()?;
        let inverse = Term { scale: first.scale.raised(-1.0), factor: first.factor.recip(), ..*first };
        let rest = self.terms[1..].iter().map(|term| term.times(&inverse));
        Some((first, self.with(rest.chain([Term::steady(Scale::default(), Interval::one())]).collect())))
    }

    fn raised(&self, power: Exponent, f: impl Fn(Interval) -> Interval) -> Self {
        let (exponent, raised) =
            (power.value, |scale: &Scale| Scale::default().times_exact_power(scale, power));
        if let Some((first, rest)) = self.factored() {
            let first = Term { scale: raised(&first.scale), factor: f(first.factor), ..*first };
            let exponent = Interval::from_f64(exponent);
            return rest.compose(|one| one.pow(exponent), |jet| jet.pow(exponent)).scaled(&first);
        }
        match self.merged(self.from) {
            Some(whole) if exponent > 0.0 => {
                let whole = Term { scale: raised(&whole.scale), factor: f(whole.factor), ..whole };
                Self::new(vec![whole], self.from, false)
            }
            None if exponent > 0.0 => self.clone(),
            _ => self.loosely(f),
        }
    }

    fn exp(&self) -> Self {
        let growing = self.part(Ordering::is_gt);
        let level = self.part(Ordering::is_eq).range(self.from);
        if growing.terms.is_empty() {
            return self.compose(Interval::exp, |jet| jet.exp());
        }
        let (Some(_), Some(whole)) = (growing.dominant(), growing.merged(self.from)) else {
            return self.loosely(Interval::exp);
        };
        // The constant goes into the scale, where it cannot overflow.
        let offset = if level.is_finite() { level.to_f64() } else { 0.0 };
        let bounded = self.part(Ordering::is_le).plus(&Self::number(-offset)).exp();
        let exact = growing.terms.iter().try_fold(Scale::default(), |product, term| {
            Some(product.times_power(&term.exact_exponential()?, 1.0))
        });
        let mut term = match exact {
            Some(scale) => Term::steady(scale, Interval::one()),
            None => whole.exponential_bound(self.from),
        };
        term.scale.offset += offset;
        bounded.scaled(&term)
    }

    fn ln(&self) -> Self {
        let Some((first, rest)) = self.factored().filter(|(first, _)| first.scale.powers[2].value == 0.0)
        else {
            return self.loosely(Interval::ln);
        };
        let (Scale { exponentials, offset, .. }, [gamma, delta, _]) = (&first.scale, first.scale.values());
        let steady = |powers: [f64; 3], c| {
            Term::steady(
                Scale { powers: powers.map(Exponent::from), ..Scale::default() },
                Interval::from_f64(c),
            )
        };
        let mut terms: Vec<_> =
            exponentials.iter().map(|&([beta, kappa], c)| steady([beta, kappa, 0.0], c)).collect();
        terms.extend([steady([0.0, 1.0, 0.0], gamma), steady([0.0, 0.0, 1.0], delta)]);
        let level = first.factor.ln() + Interval::from_f64(*offset);
        if level.magnitude() > 1e-14 {
            terms.push(Term { scale: Scale::default(), factor: level, ..*first });
        }
        self.with(terms).plus(&rest.compose(Interval::ln, |jet| jet.ln()))
    }

    /// A function of a tail that grows.
    fn apply_growing(&self, function: Function, first: &Term) -> Self {
        let sign = Self::number(first.factor.lo.signum());
        let falling = || self.times(&sign).negated().exp();
        match function {
            Function::Sin | Function::Cos => {
                let frequency = self.frequency().max(first.scale.exponent() - 1.0);
                self.with(vec![Term {
                    scale: Scale::default(),
                    factor: Interval::between(-1.0, 1.0),
                    frequency,
                }])
            }
            Function::Sinh => self.exp().minus(&self.negated().exp()).times(&Self::number(0.5)),
            Function::Cosh => self.exp().plus(&self.negated().exp()).times(&Self::number(0.5)),
            Function::Sech if !first.factor.has_zero() => self.apply(Function::Cosh).whole_power(-1),
            Function::Tanh if !first.factor.has_zero() => {
                Self::number(1.0).minus(&falling().times(&self.apply(Function::Sech))).times(&sign)
            }
            Function::Atan if self.dominant().is_some() => {
                let right_angle = sign.times(&Self::constant(Interval::pi().div_count(2)));
                right_angle.minus(&self.whole_power(-1).apply(Function::Atan))
            }
            Function::Asinh if self.dominant().is_some() => {
                let (one, size) = (Self::number(1.0), self.times(&sign));
                let root = one.plus(&size.whole_power(-2)).apply(Function::Sqrt);
                size.ln().plus(&one.plus(&root).ln()).times(&sign)
            }
            Function::Erf | Function::Erfc if self.dominant().is_some() => {
                // For u > 0 and w = u⁻², erfc u = exp(−u²) (1 − w/2 + θ w²)/(u √π) with 0 ≤ θ ≤ 3/4.
                let (one, inverse) = (Self::number(1.0), self.times(&sign).whole_power(-1));
                let w = inverse.whole_power(2);
                let next = w.times(&Self::constant(Interval::between(0.0, 0.75))).minus(&Self::number(0.5));
                let series = one.plus(&w.times(&next)).times(&Self::constant(Interval::pi().sqrt().recip()));
                let small = self.whole_power(2).negated().exp().times(&inverse.times(&series));
                match function {
                    Function::Erf => one.minus(&small).times(&sign),
                    _ if first.factor.lo > 0.0 => small,
                    _ => Self::number(2.0).minus(&small),
                }
            }
            _ => self.loosely(|range| range.apply(function)),
        }
    }
}

impl Term {
    /// The exponential of a growing term, if it is a scale.
    fn exact_exponential(&self) -> Option<Scale> {
        let c = self.factor.to_f64() * self.scale.offset.exp();
        let is_exact = self.factor.width() == 0.0 && self.scale.offset == 0.0;
        let power = if is_exact { c.into() } else { Exponent { value: c, exact: None } };
        let raised = |base| Some(Scale::default().times_exact_power(&base, power));
        match self.scale.values() {
            _ if !self.factor.is_thin() || !self.scale.exponentials.is_empty() => None,
            [beta, kappa, 0.0] if beta > 0.0 && kappa >= 0.0 => {
                Some(Scale { exponentials: vec![([beta, kappa], c)], ..Scale::default() })
            }
            [0.0, 1.0, 0.0] => raised(Scale::power(1.0, 0.0)),
            [0.0, 0.0, 1.0] => raised(Scale::power(0.0, 1.0)),
            _ => None,
        }
    }

    /// A one-sided bound for the exponential of a growing term of one sign, by a slower scale.
    fn exponential_bound(&self, from: f64) -> Self {
        let beta = self.scale.exponent().min(2.0) / 2.0;
        let slower = if beta > 0.0 { Scale::power(beta, 0.0) } else { Scale::power(0.0, 1.0) };
        let least = self.factor.distance(0.0) / slower.times_power(&self.scale, -1.0).supremum(from);
        let c = least.min(1e100) * self.factor.lo.signum();
        let scale = if beta > 0.0 && c != 0.0 { Scale::exponential(beta, c) } else { Scale::power(c, 0.0) };
        let factor = Interval::between(1.0, if self.factor.lo < 0.0 { 0.0 } else { f64::INFINITY });
        Self { scale, factor, frequency: self.frequency }
    }
}

impl Value<Interval> for Tail {
    fn constant(factor: Interval) -> Self {
        Self::new(vec![Term { scale: Scale::default(), factor, frequency: STEADY }], 0.0, true)
    }
    fn plus(&self, other: &Self) -> Self {
        let terms = self.terms.iter().chain(&other.terms).cloned().collect();
        Self::new(terms, self.from.max(other.from), self.settled && other.settled)
    }
    fn negated(&self) -> Self {
        let terms = self.terms.iter().map(|term| Term { factor: -term.factor, ..term.clone() }).collect();
        Self { terms, ..*self }
    }
    fn times(&self, other: &Self) -> Self {
        let terms = self.terms.iter().flat_map(|a| other.terms.iter().map(|b| a.times(b))).collect();
        Self::new(terms, self.from.max(other.from), self.settled && other.settled)
    }
    fn whole_power(&self, exponent: i32) -> Self {
        match &self.terms[..] {
            _ if exponent == 0 => Self::number(1.0),
            _ if exponent == 1 => self.clone(),
            [only] if exponent > 0 => {
                let scale = only.scale.raised(exponent.into());
                self.with(vec![Term { scale, factor: only.factor.powi(exponent), ..*only }])
            }
            // A product keeps the lower terms exact, but loses the sign of a square of an oscillation.
            _ if (2..=32).contains(&exponent) => {
                let half = self.whole_power(exponent / 2);
                let mut square = half.times(&half);
                if let (Some(first), Some(root)) = (square.terms.first_mut(), half.terms.first()) {
                    first.factor.lo =
                        first.factor.lo.max(if root.factor.has_zero() { 0.0 } else { f64::MIN });
                }
                if exponent % 2 == 0 { square } else { square.times(self) }
            }
            _ => self.raised(f64::from(exponent).into(), |range| range.powi(exponent)),
        }
    }
    fn power(&self, exponent: Interval, exact: Option<Rational64>) -> Self {
        self.raised(Exponent { value: exponent.to_f64(), exact }, |range| range.pow(exponent))
    }
    fn apply(&self, function: Function) -> Self {
        match (function, self.terms.first()) {
            (Function::Exp, _) => self.exp(),
            (Function::Log, _) => self.ln(),
            (Function::Sqrt, _) => self.raised(0.5.into(), Interval::sqrt),
            (_, Some(first)) if first.scale.trend().is_gt() => self.apply_growing(function, first),
            (Function::Tan, _)
                if !self.part(Ordering::is_eq).range(self.from).apply(function).is_finite() =>
            {
                self.apply(Function::Sin).over(&self.apply(Function::Cos))
            }
            _ => self.compose(|range| range.apply(function), |jet| jet.apply(function)),
        }
    }
}
