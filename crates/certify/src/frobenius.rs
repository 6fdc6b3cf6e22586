//! The principal solution at a regular singular point of order 2, by its series (Theorem 7).
//!
//! Let the distance from the end be d = H s^b, θ = d ∂/∂d, and p = s^(γb) g(s). With y = d^r u and
//! p ∂y/∂d = d^r v g(0) s^((γ−1)b)/H, the equation is (θ + r) u = (1 + a) v and (θ + r + γ − 1) v = (B + β) u, where
//! 1 + a = g(0)/g and B + β = d² s^(−γb) (q − λw)/g(0), with a(0) = β(0) = 0. For ρ² = (1 − γ)²/4 + B,
//! r = (1 − γ)/2 + ρ and z = v − r u, the coefficients of s^k obey, with m = k/b,
//!
//! (m + 2ρ) z_k = (β u − r a v)_k and m u_k = z_k + (a v)_k, from u_0 = 1 and z_0 = 0.

use titchmarsh_formula::Program;
use titchmarsh_numbers::{Analytic, Ball, Cx, Field, Jet};
use titchmarsh_operator::Role;

use crate::anchor::Anchor;
use crate::branch::resolve_near;
use crate::germ::Germ;
use crate::half_line::HalfLine;
use crate::matrix::{Complex, Matrix, length, widened};
use crate::remainder::Remainder;
use crate::step::Setting;

/// Powers of the distance that are kept beyond those that the bits need.
const SPARE_POWERS: usize = 12;
/// The most terms of a series.
const MAX_TERMS: usize = 1 << 13;

/// The principal solution at some distance from the end.
pub(crate) struct Principal<const L: usize> {
    pub distance: Ball<L>,
    /// (U; V) there, up to a factor. For a count, the solution has no zero nearer to the end.
    pub basis: Matrix<L>,
}

/// A coefficient as s^valuation times a series, out to the distance H.
struct Coefficient<'a, const L: usize> {
    program: Option<&'a Program<Complex<L>>>,
    valuation: i64,
    head: Ball<L>,
    /// Bounds the sum of the moduli of the other terms.
    rest: Ball<L>,
}

/// The coefficients next to the end, without choices.
struct Local<'a, const L: usize> {
    setting: &'a Setting<L>,
    programs: Vec<(Role, Program<Complex<L>>)>,
    root: usize,
}

impl<const L: usize> Principal<L> {
    /// At a distance of at most 2^−least, if the coefficients have series in a root of at most `max_root`.
    pub fn new(half_line: &HalfLine, setting: &Setting<L>, least: i32, max_root: usize) -> Option<Self> {
        let (anchor, side) = (Anchor::of_end(half_line.right().filter(|_| half_line.nu == 1)?), -Ball::one());
        let (formulas, mut halvings) = resolve_near(&half_line.last_formulas(), &anchor, side, least)?;
        let programs = formulas.iter().map(|(role, formula)| Some((*role, anchor.compile(formula)?)));
        let programs: Vec<_> = programs.collect::<Option<_>>()?;
        let root =
            programs.iter().try_fold(1, |root, found| Some(found.1.least_root(Cx::real(side), root)?.0));
        let local = Local { setting, programs, root: root.filter(|&root| root <= max_root)? };
        halvings.find_map(|k| local.sum(Ball::one().scale_by_two(2 - k)))
    }
}

impl<const L: usize> Local<'_, L> {
    /// A coefficient that is not given is one.
    fn coefficient(&self, role: Role, reach: Ball<L>) -> Coefficient<'_, L> {
        let program = self.programs.iter().find(|found| found.0 == role).map(|found| &found.1);
        let (valuation, head, rest) = program
            .map_or((0, Ball::one(), Ball::zero()), |program| Germ::of(program, -reach, self.root).parts());
        Coefficient { program, valuation, head, rest }
    }

    fn series(&self, of: &Coefficient<'_, L>, reach: Ball<L>, terms: usize) -> Option<Jet<Complex<L>>> {
        let Some(program) = of.program else { return Some(Jet::constant(Cx::one())) };
        let found = program.puiseux(Cx::real(-reach), self.root, terms).ok()?;
        (found.valuation == of.valuation && found.series.length() >= terms).then_some(found.series)
    }

    /// The ρ of the principal solution, from its square. Im λ ≥ 0 makes Im ρ² ≤ 0.
    fn half_gap(&self, square: Complex<L>, has_lambda: bool) -> Option<Complex<L>> {
        let is_free = has_lambda && !self.setting.counting;
        match square {
            _ if square.is_zero() => (is_free || !has_lambda).then_some(square),
            _ if square.re.is_positive() && square.im.is_zero() => Some(Cx::real(square.re.sqrt())),
            _ if square.re.is_negative() && is_free => Some(-(-square).sqrt().times_i()),
            _ => (is_free && (square.re.is_positive() || square.im.is_negative())).then(|| square.sqrt()),
        }
    }

    /// The solution at a quarter of the distance `reach`, unless that is too far.
    fn sum(&self, reach: Ball<L>) -> Option<Principal<L>> {
        let (root, size) = (self.root, |z: Complex<L>| length(&[z]));
        let [p, q, w] =
            [Role::Leading, Role::Lower(0), Role::Weight].map(|role| self.coefficient(role, reach));
        [&p, &w].iter().all(|definite| (definite.head - definite.rest).is_positive()).then_some(())?;
        // The terms of B + β, each with its factor and its lowest power of s.
        let (mut lower, mut constant, mut beta_sum) = (Vec::new(), Cx::zero(), Ball::zero());
        for (term, factor) in [(&q, Cx::one()), (&w, -self.setting.lambda)] {
            if !(term.head.is_zero() && term.rest.is_zero()) {
                let lowest = usize::try_from(2 * root as i64 + term.valuation - p.valuation).ok()?;
                let (factor, head) = (factor.scale(reach * reach), Cx::real(term.head));
                let later = if lowest == 0 { term.rest } else { term.rest + size(head) };
                constant += if lowest == 0 { factor * head } else { Cx::zero() };
                beta_sum += size(factor) * later / p.head;
                lower.push((term, factor.scale(p.head.recip()), lowest));
            }
        }
        let centre = Ball::ratio(root as i64 - p.valuation, 2 * root as i64);
        let square = Cx::new(centre * centre + constant.re / p.head, constant.im / p.head);
        let rho = self.half_gap(square, p.valuation == 2 * root as i64 + w.valuation)?;
        let r = rho + Cx::real(centre);

        // If all earlier |u_j| and |z_j| are at most N, then so are |z_k| and |u_k| once m ≥ `powers`.
        let powers = self.setting.bits as usize / 2 + SPARE_POWERS;
        let a_sum = (Ball::one() + size(r)) * p.rest / (p.head - p.rest);
        let spare = Ball::from_f64(SPARE_POWERS as f64);
        let is_bounded = (spare + rho.re.mul_count(2) - beta_sum - size(r) * a_sum).is_positive()
            && (spare - Ball::one() - a_sum).is_positive();
        let terms = Some(powers * root).filter(|&terms| is_bounded && terms <= MAX_TERMS)?;

        let a = self.series(&p, reach, terms)?.recip().scale(Cx::real(p.head));
        let mut beta = vec![Cx::zero(); terms];
        for (term, factor, lowest) in lower {
            let series = self.series(term, reach, terms)?;
            beta.iter_mut().skip(lowest).zip(series.stored()).for_each(|(sum, &c)| *sum += factor * c);
        }
        let product = |series: &[Complex<L>], known: &[Complex<L>]| {
            let pairs = series.iter().skip(1).zip(known.iter().rev()).filter(|pair| !pair.0.is_zero());
            pairs.fold(Cx::zero(), |sum: Complex<L>, (&c, &earlier)| sum.add_product(c, earlier))
        };
        let s = (Ball::from_f64(0.25).ln().div_count(root)).exp();
        let (mut u, mut v, mut sums) = (vec![Cx::one()], vec![r], [Cx::one(), r]);
        let (mut largest, mut change, mut power) = (Ball::<L>::one(), Ball::zero(), Ball::one());
        for k in 1..terms {
            let (m, av) = (Cx::real(Ball::ratio(k as i64, root as i64)), product(a.stored(), &v));
            let z = (product(&beta, &u) - r * av) / (m + rho.mul_count(2));
            u.push((z + av) / m);
            v.push(z + r * u[k]);
            for bound in [size(z), size(u[k])] {
                largest =
                    if (largest - bound).is_positive() { largest } else { (largest + bound).upper_abs() };
            }
            power *= s;
            change += size(u[k]) * power;
            sums = [sums[0] + u[k].scale(power), sums[1] + v[k].scale(power)];
        }
        // 1/(1 − 4^(−1/b)) ≤ 2b.
        let left_out = largest.mul_count(2 * root).scale_by_two(-2 * powers as i32);
        let is_small = left_out.log2_reach() <= -f64::from(self.setting.bits);
        let has_no_zero = (Ball::one() - change - left_out).is_positive();
        (is_small && (has_no_zero || !self.setting.counting)).then_some(())?;
        let left_out = Remainder::Frobenius.declare(left_out);
        // x runs towards the end, so V = −p ∂y/∂d.
        let flux = -p.head * s.powi(i32::try_from(p.valuation - root as i64).ok()?) / reach;
        let state =
            [widened(sums[0], left_out), widened(sums[1], left_out * (Ball::one() + size(r))).scale(flux)];
        Some(Principal { distance: reach.scale_by_two(-2), basis: Matrix::new(2, 1, &|i, _| state[i]) })
    }
}
