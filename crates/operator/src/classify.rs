//! The limit-point test and the essential spectrum, from the growth of the coefficients.
//!
//! Solutions behave like P′(s)^(−1/2) exp ∫ s, where P(s) = Σ p_k t^k − λ w vanishes and t = −s². Far out
//! the roots t fall into groups of one size, one for each edge of the Newton polygon of P. A group
//! gives too many square-integrable solutions exactly when it has a root t > 0, so that the solutions
//! oscillate, and ∫ w/|P′(s)| converges. For (7.1) with q ~ −x^α that is α > n/(n − 1).

use titchmarsh_formula::{Interval, Scale, Tail, Term, Value};
use titchmarsh_numbers::{Analytic, Field};

use crate::Role;

/// The essential spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Continuum {
    /// There is none: the spectrum is discrete.
    Empty,
    /// It is [start, ∞).
    From(f64),
    /// It is the whole real line.
    Everywhere,
    /// It consists of the bands of a periodic operator.
    Bands,
    /// The formulas do not tell.
    Unknown,
}

/// The leading term of each p_k, and of w.
pub(crate) struct Growth {
    /// By k. A coefficient that is zero has none.
    terms: Vec<Option<Term>>,
    weight: Term,
    /// The first term of q that may be negative, unless a positive one outgrows it.
    negative: Option<Term>,
}

/// A group of roots: the indices k at the ends of its edge, and the size of t.
struct Edge {
    low: usize,
    high: usize,
    size: Scale,
}

fn unit() -> Term {
    Term { scale: Scale::default(), factor: Interval::one(), frequency: f64::NEG_INFINITY }
}

fn is_integrable(scale: &Scale) -> bool {
    scale.compare(&Scale::power(-1.0, -1.0)).is_lt()
}

impl Growth {
    pub(crate) fn new(nu: usize) -> Self {
        let terms = (0..=nu).map(|k| (k == nu).then(unit)).collect();
        Self { terms, weight: unit(), negative: None }
    }

    pub(crate) fn set(&mut self, role: Role, tail: &Tail) {
        let first = |tail: &Tail| tail.terms().first().cloned();
        let nu = self.terms.len() - 1;
        match role {
            Role::Lower(k) => self.terms[k] = first(tail),
            Role::Leading => {
                // The leading term of 1/p_ν gives that of p_ν, even where it does not dominate yet.
                let inverted = first(tail).filter(|term| !term.factor.has_zero()).map(|term| Term {
                    scale: term.scale.raised(-1.0),
                    factor: term.factor.recip(),
                    ..term
                });
                self.terms[nu] = inverted.or_else(|| first(&tail.whole_power(-1))).or(Some(unit()));
            }
            Role::Weight => self.weight = first(tail).unwrap_or_else(unit),
        }
        if role == Role::Lower(0) {
            self.negative = tail.terms().iter().find(|term| term.factor.lo != 0.0).cloned();
        }
    }

    /// The edges of the Newton polygon when the constant term is `lowest`, from small roots to large.
    fn edges(&self, lowest: &Term) -> Vec<Edge> {
        let mut edges: Vec<Edge> = Vec::new();
        let (mut low, mut term) = (0, lowest);
        loop {
            let later =
                self.terms.iter().enumerate().skip(low + 1).filter_map(|(k, t)| Some((k, t.as_ref()?)));
            let sized = later
                .map(|(k, t)| (k, t, term.scale.times_power(&t.scale, -1.0).raised(1.0 / (k - low) as f64)));
            let Some((high, next, size)) = sized.rev().min_by(|a, b| a.2.compare(&b.2)) else { return edges };
            edges.push(Edge { low, high, size });
            (low, term) = (high, next);
        }
    }

    /// The factors of the terms that lie on an edge.
    fn factors(&self, lowest: &Term, edge: &Edge) -> Vec<Interval> {
        let term = |k: usize| if k == 0 { Some(lowest) } else { self.terms[k].as_ref() };
        let height = |k: usize| term(k).map(|t| t.scale.times_power(&edge.size, k as f64));
        let on_edge =
            |&k: &usize| height(k).zip(height(edge.low)).is_some_and(|(a, b)| a.compare(&b).is_eq());
        (edge.low..=edge.high).filter(on_edge).filter_map(term).map(|t| t.factor).collect()
    }

    pub(crate) fn check_limit_point(&self) -> Result<(), String> {
        let nu = self.terms.len() - 1;
        let outgrows_weight =
            |term: &&Term| term.scale.compare(&self.weight.scale).is_gt() || !term.factor.is_finite();
        let q = self.negative.as_ref().filter(outgrows_weight);
        let lowest = q.unwrap_or(&self.weight);
        for edge in self.edges(lowest) {
            let top = self.terms[edge.high].as_ref().unwrap_or(lowest);
            let dominant = top.scale.times_power(&edge.size, edge.high as f64);
            let integrand = self.weight.scale.times_power(&edge.size, 0.5).times_power(&dominant, -1.0);
            let factors = self.factors(lowest, &edge);
            let is_bounded = factors.iter().all(|factor| factor.lo.is_finite());
            let is_slow = edge.size.compare(&Scale::power(-2.0, 0.0)).is_lt();
            let positive = factors.iter().all(|factor| factor.lo > 0.0);
            let verdict = match (factors.first(), factors.last()) {
                _ if is_bounded && !is_integrable(&integrand) => continue,
                // Solutions near 1 and ∫ 1/p: one of them must fail to be square-integrable.
                _ if is_slow && nu == 1 => {
                    let integral = Scale::power(1.0, 0.0).times_power(&top.scale, -1.0);
                    let second = self.weight.scale.times_power(&integral, 2.0);
                    if !is_integrable(&self.weight.scale) || !is_integrable(&second) {
                        continue;
                    }
                    "is not"
                }
                _ if is_slow => "cannot be shown to be",
                _ if positive => continue,
                (Some(first), Some(last)) if (*first * *last).hi < 0.0 => "is not",
                _ => "cannot be shown to be",
            };
            let rule = if self.terms[1..nu].iter().all(Option::is_none) && top.scale == self.weight.scale {
                let bound = if nu == 1 { "2".to_string() } else { format!("({}/{})", 2 * nu, 2 * nu - 1) };
                format!("at order {}, q must not fall faster than -x^{bound}", 2 * nu)
            } else {
                "the coefficients grow too fast against the weight".to_string()
            };
            return Err(format!(
                "the problem {verdict} limit-point at infinity, and M(λ) is unique only if it is: {rule}"
            ));
        }
        Ok(())
    }

    /// The limit of a term over the weight: finite, infinite, or `None`.
    fn limit(&self, term: Option<&Term>) -> Option<f64> {
        let Some(term) = term else { return Some(0.0) };
        let ratio = term.scale.times_power(&self.weight.scale, -1.0);
        let factor = term.factor / self.weight.factor;
        match ratio.trend() {
            std::cmp::Ordering::Less => factor.is_finite().then_some(0.0),
            std::cmp::Ordering::Greater => (!factor.has_zero()).then(|| factor.lo.signum() * f64::INFINITY),
            std::cmp::Ordering::Equal if factor.width() > 1e-12 * factor.magnitude() => None,
            std::cmp::Ordering::Equal => Some(factor.to_f64() * ratio.constant()),
        }
    }

    /// At order 2 with p ~ c x² w ~ x^α, the continuum begins higher by Hardy's constant c (α − 1)²/4.
    fn hardy_shift(&self) -> Option<f64> {
        let [_, Some(p)] = &self.terms[..] else { return None };
        let over_square = Term { scale: p.scale.times_power(&Scale::power(2.0, 0.0), -1.0), ..*p };
        Some(0.25 * (p.scale.exponent() - 1.0).powi(2) * self.limit(Some(&over_square))?)
            .filter(|c| c.is_finite())
    }

    /// The infimum over t ≥ 0 of Σ p_k t^k / w, in the limit.
    pub(crate) fn continuum(&self) -> Continuum {
        let limits: Vec<_> = self.terms.iter().map(|term| self.limit(term.as_ref())).collect();
        let is_steady = |term: &Term| term.frequency == f64::NEG_INFINITY;
        if self.terms[1..].iter().flatten().all(|term| term.factor.lo > 0.0) {
            // Waves of finite energy have the wave number √t, and there are none if ∫ √t converges.
            let slowest =
                self.edges(&self.weight).first().map(|edge| edge.size.compare(&Scale::power(-2.0, 0.0)));
            let steady = self.terms[1..].iter().flatten().chain([&self.weight]).all(is_steady);
            return match (limits[0], slowest) {
                (Some(f64::INFINITY), _) => Continuum::Empty,
                (Some(f64::NEG_INFINITY), Some(order)) if order.is_gt() => Continuum::Everywhere,
                (Some(limit), Some(order)) if order.is_lt() && limit.is_finite() => Continuum::Empty,
                (Some(limit), Some(order)) if order.is_gt() && steady => Continuum::From(limit),
                (Some(limit), Some(_)) if limit.is_finite() && steady => {
                    self.hardy_shift().map_or(Continuum::Unknown, |shift| Continuum::From(limit + shift))
                }
                _ => Continuum::Unknown,
            };
        }
        let Some(limits) = limits.into_iter().collect::<Option<Vec<f64>>>() else {
            return Continuum::Unknown;
        };
        let (lowest, rest) = (limits[0], &limits[1..]);
        match rest.last() {
            Some(&top) if top > 0.0 && rest.iter().all(|limit| limit.is_finite()) => match lowest {
                f64::INFINITY => Continuum::Empty,
                f64::NEG_INFINITY => Continuum::Everywhere,
                _ => Continuum::From(lowest + least_value(rest)),
            },
            _ => Continuum::Unknown,
        }
    }
}

/// The least value of Σ c_k t^(k+1) for t ≥ 0, where the last c is positive.
pub fn least_value(c: &[f64]) -> f64 {
    let polynomial: Vec<f64> = std::iter::once(0.0).chain(c.iter().copied()).collect();
    let bound = 1.0 + c.iter().map(|c| c.abs()).fold(0.0, f64::max) / c[c.len() - 1];
    turning_points(&polynomial, bound).into_iter().map(|t| value(&polynomial, t)).fold(0.0, f64::min)
}

fn value(polynomial: &[f64], t: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, c| sum * t + c)
}

/// Points from 0 to `bound` between which a polynomial is monotone.
fn turning_points(polynomial: &[f64], bound: f64) -> Vec<f64> {
    let slope: Vec<f64> = polynomial.iter().enumerate().skip(1).map(|(k, c)| c * k as f64).collect();
    let fences = if slope.len() > 1 { turning_points(&slope, bound) } else { Vec::new() };
    let zero = |fence: &[f64]| {
        let (mut a, mut b, rises) = (fence[0], fence[1], value(&slope, fence[0]) < value(&slope, fence[1]));
        for _ in 0..200 {
            let middle = 0.5 * (a + b);
            *(if (value(&slope, middle) < 0.0) == rises { &mut a } else { &mut b }) = middle;
        }
        a
    };
    std::iter::once(0.0).chain(fences.windows(2).map(zero)).chain([bound]).collect()
}
