//! Rates of growth as t → ∞.

use std::cmp::Ordering;

use num_rational::Rational64;
use num_traits::{CheckedAdd, CheckedMul};

/// Exponents that are no fractions are taken as equal if they differ by less than this part.
const SAME: f64 = 1e-14;
/// A double stands for a fraction if it is the nearest to one with this denominator.
const DENOMINATOR: i64 = 55440;
/// From here on log log t is above 1, and all the factors of a scale are ordered.
const LOGS_FROM: f64 = 16.0;

/// `exp(offset + Σ c t^β (log t)^κ) t^γ (log t)^δ (log log t)^ε`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scale {
    /// The pairs ([β, κ], c), by falling growth, with β > 0 and κ ≥ 0.
    pub(crate) exponentials: Vec<([f64; 2], f64)>,
    /// γ, δ and ε.
    pub(crate) powers: [Exponent; 3],
    /// The logarithm of a constant factor, which may be beyond the range of doubles.
    pub(crate) offset: f64,
}

fn sum(a: f64, b: f64) -> f64 {
    if (a + b).abs() <= SAME * a.abs() { 0.0 } else { a + b }
}

/// An exponent, as a fraction too if it is known to be one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Exponent {
    pub value: f64,
    pub exact: Option<Rational64>,
}

impl Exponent {
    pub const ZERO: Self = Self { value: 0.0, exact: Some(Rational64::ZERO) };

    /// `self + a b`.
    fn add_product(self, a: Self, b: Self) -> Self {
        if a == Self::ZERO || b == Self::ZERO {
            return self;
        }
        let whole =
            |e: Self| e.exact.filter(|e| e.is_integer() && e.numer().abs() < 1 << 20).map(|e| *e.numer());
        let exact = match (whole(self), whole(a), whole(b)) {
            (Some(c), Some(a), Some(b)) => Some((c + a * b).into()),
            _ => a.exact.and_then(|a| self.exact?.checked_add(&a.checked_mul(&b.exact?)?)),
        };
        let exact = exact.filter(|e: &Rational64| *e.numer() > i64::MIN);
        let value =
            exact.map_or(sum(self.value, a.value * b.value), |e| *e.numer() as f64 / *e.denom() as f64);
        Self { value, exact }
    }
}

impl Default for Exponent {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<f64> for Exponent {
    fn from(value: f64) -> Self {
        let numerator = (value * DENOMINATOR as f64).round();
        let is_fraction = numerator / DENOMINATOR as f64 == value && value.abs() < 1e10;
        let exact = || {
            if value.fract() == 0.0 {
                (value as i64).into()
            } else {
                Rational64::new(numerator as i64, DENOMINATOR)
            }
        };
        Self { value, exact: is_fraction.then(exact) }
    }
}

impl Scale {
    /// `t^gamma (log t)^delta`.
    pub fn power(gamma: f64, delta: f64) -> Self {
        Self { powers: [gamma.into(), delta.into(), Exponent::ZERO], ..Self::default() }
    }

    /// `exp(c t^beta)`.
    pub fn exponential(beta: f64, c: f64) -> Self {
        Self { exponentials: vec![([beta, 0.0], c)], ..Self::default() }
    }

    /// `self * other^exponent`.
    pub fn times_power(&self, other: &Self, exponent: f64) -> Self {
        self.times_exact_power(other, exponent.into())
    }

    pub(crate) fn times_exact_power(&self, other: &Self, power: Exponent) -> Self {
        let (mut exponentials, exponent) = (self.exponentials.clone(), power.value);
        for &(growth, c) in &other.exponentials {
            let is_same = |known: [f64; 2]| (0..2).all(|k| (known[k] - growth[k]).abs() <= SAME);
            match exponentials.iter_mut().find(|known| is_same(known.0)) {
                Some(known) => known.1 = sum(known.1, c * exponent),
                None => exponentials.push((growth, c * exponent)),
            }
        }
        exponentials.retain(|pair| pair.1 != 0.0);
        exponentials.sort_by(|a, b| b.0[0].total_cmp(&a.0[0]).then(b.0[1].total_cmp(&a.0[1])));
        Self {
            exponentials,
            powers: std::array::from_fn(|k| self.powers[k].add_product(other.powers[k], power)),
            offset: sum(self.offset, other.offset * exponent),
        }
    }

    /// `self^exponent`.
    pub fn raised(&self, exponent: f64) -> Self {
        Self::default().times_power(self, exponent)
    }

    /// Greater if the scale tends to infinity, less if it tends to zero, equal if it is constant.
    pub fn trend(&self) -> Ordering {
        let mut exponents = self.exponentials.iter().map(|pair| pair.1).chain(self.values());
        exponents.find(|&e| e != 0.0).map_or(Ordering::Equal, |e| e.total_cmp(&0.0))
    }

    /// γ, δ and ε as doubles.
    pub(crate) fn values(&self) -> [f64; 3] {
        self.powers.map(|power| power.value)
    }

    /// The trend, unless it turns on an exponent that is zero only to within rounding.
    pub fn sure_trend(&self) -> Option<Ordering> {
        let first = self.powers.iter().find(|&&power| power != Exponent::ZERO);
        (!self.exponentials.is_empty() || first.is_none_or(|power| power.value != 0.0)).then(|| self.trend())
    }

    /// The same with γ moved to a fraction, so many steps of about 3e-10 from the nearest, unless γ is known to be one.
    pub fn with_rounded_exponent(&self, steps: i64) -> Option<Self> {
        let (Exponent { value, exact }, grid) = (self.powers[0], DENOMINATOR << 16);
        (exact.is_none() && value.abs() < 1e6 && self.exponentials.is_empty()).then_some(())?;
        let (numerator, mut rounded) = ((value * grid as f64).round() as i64 + steps, self.clone());
        rounded.powers[0] =
            Exponent { value: numerator as f64 / grid as f64, exact: Some(Rational64::new(numerator, grid)) };
        Some(rounded)
    }

    /// Whether this is a power of t whose exponent has a small denominator.
    pub fn is_simple_power(&self) -> bool {
        let is_simple = self.powers[0].exact.is_some_and(|gamma| *gamma.denom() <= 1000);
        is_simple && self.exponentials.is_empty() && self.powers[1..] == [Exponent::ZERO; 2]
    }

    /// The leading term of the derivative of the logarithm by log t, as a constant and a scale.
    pub fn slope(&self) -> (f64, Self) {
        match (self.exponentials.first(), self.values()) {
            (Some(&([beta, kappa], c)), _) => (beta * c, Self::power(beta, kappa)),
            (_, [0.0, 0.0, epsilon]) => (epsilon, Self::logs(-1.0)),
            (_, [0.0, delta, _]) => (delta, Self::power(0.0, -1.0)),
            (_, [gamma, ..]) => (gamma, Self::default()),
        }
    }

    /// `(log t · log log t)^exponent`.
    fn logs(exponent: f64) -> Self {
        Self { powers: [0.0, exponent, exponent].map(Exponent::from), ..Self::default() }
    }

    /// The scale of the integral against dt/t: to infinity if that converges, and otherwise up to t.
    pub fn integral(&self) -> Self {
        match self.values() {
            [0.0, -1.0, _] if self.exponentials.is_empty() => self.times_power(&Self::logs(1.0), 1.0),
            [0.0, ..] if self.exponentials.is_empty() => self.times_power(&Self::power(0.0, 1.0), 1.0),
            _ => self.times_power(&self.slope().1, -1.0),
        }
    }

    /// Whether the integral against dt/t converges, if that can be decided.
    pub fn is_integrable(&self) -> Option<bool> {
        self.times_power(&Self::logs(1.0), 1.0).sure_trend().map(Ordering::is_lt)
    }

    /// Which of two scales outgrows the other.
    pub fn compare(&self, other: &Self) -> Ordering {
        self.times_power(other, -1.0).trend()
    }

    /// The constant factor.
    pub fn constant(&self) -> f64 {
        self.offset.exp()
    }

    /// The exponent γ of t, or ±∞ for an exponential scale.
    pub fn exponent(&self) -> f64 {
        self.exponentials.first().map_or(self.powers[0].value, |pair| pair.1 * f64::INFINITY)
    }

    /// The supremum on [from, ∞), or infinity unless the scale falls all the way.
    pub(crate) fn supremum(&self, from: f64) -> f64 {
        let [gamma, delta, epsilon] = self.values();
        let has_logs =
            delta != 0.0 || epsilon != 0.0 || self.exponentials.iter().any(|pair| pair.0[1] != 0.0);
        match self.trend() {
            Ordering::Equal => return self.offset.exp(),
            Ordering::Less if !has_logs || from >= LOGS_FROM => {}
            _ => return f64::INFINITY,
        }
        let log = from.ln();
        let (log_log, log_log_log) = if has_logs { (log.ln(), log.ln().ln()) } else { (1.0, 0.0) };
        // The terms of t d/dt of the logarithm. Each outgrows the next, so if the first outweighs those
        // of the other sign at `from`, it does so from there on.
        let exponentials = || {
            let term = |&([beta, kappa], c): &([f64; 2], f64)| match kappa {
                0.0 => (beta, c * from.powf(beta)),
                _ => (beta + kappa / log, c * from.powf(beta) * log.powf(kappa)),
            };
            self.exponentials.iter().map(term)
        };
        // A power of log t gives way to a power of t only from some t on.
        if let [([beta, kappa], _), rest @ ..] = &self.exponentials[..]
            && rest.iter().any(|(own, _)| own[1] > *kappa && own[1] - kappa > (beta - own[0]) * log)
        {
            return f64::INFINITY;
        }
        let logs = if has_logs { [delta / log, epsilon / (log * log_log)] } else { [0.0; 2] };
        let mut slopes = exponentials().map(|(beta, term)| beta * term).chain([gamma]).chain(logs);
        let first = slopes.find(|&slope| slope != 0.0).unwrap_or(0.0);
        if !(first + slopes.map(|slope| slope.max(0.0)).sum::<f64>() <= 0.0) {
            return f64::INFINITY;
        }
        let exponent = exponentials().map(|pair| pair.1).sum::<f64>() + self.offset;
        (exponent + gamma * log + delta * log_log + epsilon * log_log_log).exp()
    }
}
