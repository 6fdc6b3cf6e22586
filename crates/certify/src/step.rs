//! Enclosures of the transfer matrix over one step: the Taylor kernel on balls, plus a remainder.

use titchmarsh_formula::{Formula, Program};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field, Jet};
use titchmarsh_operator::Role;
use titchmarsh_transport::{Piece, SystemPiece, Uniform};

use crate::anchor::Anchor;
use crate::balance::{Integrals, Scale};
use crate::expression::{Expressions, Values, unless_zero};
use crate::germ::Germ;
use crate::matrix::{Complex, Matrix, widened};
use crate::polar::Polar;
use crate::range::Range;
use crate::remainder::Remainder;
use crate::system::System;

/// The coefficients are bounded out to 2 to this power times the distance at which a series is summed.
const REACH: i32 = 2;
/// The most Taylor coefficients that a step from a singular point may hold, over all its entries.
const MAX_COEFFICIENTS: usize = 1 << 19;

/// The most that a step's [`Integrals::poincare_ratio`] may be in a count, so that no piece is very short.
const STEP_RATIO: f64 = 0.45;
/// The radii of a series may grow by this many bits.
const SWELLING_BITS: f64 = 10.0;

/// A coefficient's role, its lowest power of s, and its series from there. That of p_ν is inverted.
type Series<const L: usize> = (Role, i64, Jet<Complex<L>>);

/// What every step needs to know.
pub(crate) struct Setting<const L: usize> {
    pub nu: usize,
    pub system: Option<System>,
    pub lambda: Complex<L>,
    /// Remainders are made as small as 2^−bits.
    pub bits: u32,
    /// Whether steps are to be short enough for counting eigenvalues.
    pub counting: bool,
}

/// A piece of the path.
pub(crate) struct Step<const L: usize> {
    /// Takes (U; V) from the start to the end.
    pub transfer: Matrix<L>,
    pub scale: Scale,
    pub integrals: Integrals,
}

impl<const L: usize> Step<L> {
    /// With an error whose entries are at most `bound` in the scale `of`.
    fn new(
        matrix: &Matrix<L>,
        bound: Ball<L>,
        of: &Scale,
        scale: Scale,
        integrals: Integrals,
    ) -> Option<Self> {
        let entry = |i, j| widened(matrix[(i, j)], bound.scale_by_two(of.exponent(j) - of.exponent(i)));
        let transfer = Matrix::new(matrix.rows, matrix.columns, &entry);
        transfer.entries.iter().all(|z| z.is_finite()).then_some(Self { transfer, scale, integrals })
    }

    /// A step so short that ‖T − I‖ ≤ exp ∫ ‖A‖ − 1 says enough. It needs no smoothness.
    pub fn gap(integrals: Integrals, scale: Scale) -> Option<Self> {
        let size = 2 * integrals.lower.len();
        let norm = Ball::from_f64(integrals.norm(&scale).hi).mul_count(size);
        Self::new(
            &Matrix::identity(size),
            Remainder::Gap.declare(norm * norm.exp()),
            &scale.clone(),
            scale,
            integrals,
        )
    }
}

/// The most that ∫ ‖A‖ may be on a step.
pub(crate) fn longest_step(bits: u32) -> f64 {
    8.0 + f64::from(bits) / 32.0
}

/// The logarithm of the modulus of a ball.
fn log_of<const L: usize>(size: Ball<L>) -> Range {
    Polar::constant(Cx::real(size)).size.level
}

impl<const L: usize> Setting<L> {
    /// The integrals at this λ over a cell with these values.
    pub fn integrals(&self, values: Values, log_length: Range) -> Option<Integrals> {
        Integrals::new(self.system.as_ref(), &values.minus(unless_zero(self.lambda)), log_length)
    }

    /// Whether a step with this norm is short enough. It loses up to three bits for each unit.
    fn admits(&self, norm: f64) -> bool {
        norm <= longest_step(self.bits)
    }

    fn can_count(&self, integrals: &Integrals) -> bool {
        !self.counting || integrals.is_barrier || integrals.poincare_ratio() <= STEP_RATIO
    }

    /// The number m of powers of the distance to keep, and the remainder of a series that is summed at a
    /// quarter of a distance up to which ∫ ‖A‖ ≤ `exponent`.
    ///
    /// Out to there ‖Φ − I‖ ≤ exp(exponent) − 1, so by Cauchy's estimate the terms after the first m, times
    /// `factor`, add up to at most 2 · factor · (exp(exponent) − 1) · 4^−m.
    fn truncation(&self, exponent: Range, factor: Range, more_bits: u32) -> (usize, Ball<L>) {
        // exp(x) − 1 ≤ min(x, 1) exp(x).
        let growth = Ball::from_f64((Range::point(exponent.hi.min(1.0)) * exponent.exp() * factor).hi);
        let powers = ((f64::from(self.bits + more_bits) + growth.log2_reach()) / f64::from(REACH))
            .ceil()
            .clamp(2.0, 1e4) as i32;
        (powers as usize, growth.scale_by_two(1 - REACH * powers))
    }

    /// Whether the radii of the coefficients' series are harmless. In a quotient such as 1/cosh x they grow from
    /// term to term on a step that is far inside the disc of convergence. No proof depends on this.
    fn is_sharp(&self, series: &[Series<L>], length: Ball<L>, scale: &Scale) -> bool {
        series.iter().all(|(role, _, jet)| {
            let mut radii = jet.stored().iter().map(|z| (z.re.radius() + z.im.radius()).log2_reach());
            let doublings = match *role {
                Role::Lower(k) => f64::from(-2 * scale.exponent(k)),
                Role::Leading => f64::from(2 * scale.exponent(self.nu - 1)),
                Role::Coupling(_) => {
                    let widest = (0..self.nu).map(|j| scale.exponent(j).abs()).max().unwrap_or(0);
                    f64::from(2 * widest) + self.lambda.magnitude().log2().max(0.0)
                }
                Role::Weight => f64::from(-2 * scale.exponent(0)) + self.lambda.magnitude().log2(),
            };
            let negligible = -f64::from(self.bits) - doublings - length.log2_reach();
            let inherent = radii.by_ref().take(2).fold(f64::NEG_INFINITY, f64::max) + SWELLING_BITS;
            let rounding = jet.value().re.log2_reach() - f64::from(Ball::<L>::BITS) + SWELLING_BITS;
            radii.all(|radius| radius <= negligible.max(inherent).max(rounding))
        })
    }

    /// The sum of the Taylor series up to the power `terms`, for (U; V).
    fn kernel(&self, series: &[Series<L>], step: Complex<L>, root: Option<usize>, terms: usize) -> Matrix<L> {
        let (nu, n) = (self.nu, 2 * self.nu);
        let coefficients = series.iter().map(|(role, lowest, jet)| (*role, *lowest, jet.stored()));
        // All of λ is in the shift.
        let transfer = if let Some(system) = &self.system {
            let series: Vec<_> = coefficients.map(|own| (own.1, own.2)).collect();
            let mut piece = SystemPiece::new(&system.places, &series, step, root, self.lambda);
            piece.weight.clear();
            piece.transfer(&Uniform(Cx::zero()), terms)
        } else {
            let mut piece = Piece::new(nu, coefficients, step, root, self.lambda, None);
            piece.weight.clear();
            piece.transfer(&Uniform(Cx::zero()), terms)
        };
        let place = |i: usize| if i < nu { i } else { n + nu - 1 - i };
        Matrix::new(n, n, &|i, j| transfer[place(i) * n + place(j)])
    }
}

/// Coefficients without choices, about an anchor.
pub(crate) struct Branch<const L: usize> {
    expressions: Expressions<L>,
    programs: Vec<(Role, Program<Complex<L>>)>,
}

impl<const L: usize> Branch<L> {
    pub fn new(nu: usize, formulas: &[(Role, Formula)], anchor: &Anchor<L>) -> Option<Self> {
        let programs = formulas.iter().map(|(role, formula)| Some((*role, anchor.compile(formula)?)));
        Some(Self {
            expressions: Expressions::new(nu, formulas, anchor),
            programs: programs.collect::<Option<_>>()?,
        })
    }

    /// The programs of p_ν and w.
    fn definite(&self) -> impl Iterator<Item = &Program<Complex<L>>> {
        self.programs.iter().filter(|(role, _)| !matches!(role, Role::Lower(_))).map(|(_, program)| program)
    }

    /// Whether w may have a zero among these distances.
    pub fn weight_may_vanish(&self, distances: Ball<L>) -> bool {
        let value = |program: &Program<Complex<L>>| program.value(Cx::real(distances)).re;
        let mut weight =
            self.programs.iter().filter(|found| found.0 == Role::Weight).map(|found| value(&found.1));
        weight.any(|value| value.is_finite() && value.has_zero())
    }

    /// Bounds for a step from the suprema on a disc about it, if the system is shown to be analytic there.
    fn integrals(
        &self,
        setting: &Setting<L>,
        centre: Complex<L>,
        half: Ball<L>,
        radius: Ball<L>,
    ) -> Option<Integrals> {
        // Balls are slower and coarser, but they can tell a point from a singular one a hair away.
        let on_square = |role: Role| {
            let (_, program) = self.programs.iter().find(|found| found.0 == role)?;
            let value = program.value(widened(centre, radius));
            // A wild bound would be true, but would spoil the scale.
            let is_tame = value.re.radius().log2_reach()
                <= (value.re.centre().upper_abs() + value.im.centre().upper_abs()).log2_reach() + 3.0;
            (value.is_finite() && is_tame).then(|| Polar::constant(value))
        };
        let disc = Polar::cell(Range::up_to(log_of(radius).hi), Range::ENTIRE);
        let values = self.expressions.enclose_or(centre, disc, &on_square)?;
        // Without a zero on the disc, the sign at the centre is the sign throughout.
        let is_definite = || {
            values.weight.never_vanishes()
                && self.definite().all(|program| program.value(centre).re.is_positive())
        };
        if setting.counting && !is_definite() {
            return None;
        }
        setting.integrals(values, log_of(half) + Range::LN_2)
    }

    /// Whether no term of the form is negative on a step along the real axis, for a real λ.
    fn is_barrier(&self, setting: &Setting<L>, centre: Complex<L>, half: Ball<L>) -> bool {
        [Range::ZERO, Range::ONE].into_iter().all(|side| {
            let values = self.expressions.enclose_or(
                centre,
                Polar::cell(Range::up_to(log_of(half).hi), side),
                &|_| None,
            );
            let values = values.map(|values| values.minus(unless_zero(setting.lambda)));
            values.is_some_and(|values| values.p.iter().flatten().all(|p| p.is_not_negative()))
        })
    }

    /// The step from `centre − direction · half` to `centre + direction · half`, unless it is too long.
    ///
    /// It is Φ(1) Φ(−1)⁻¹, and the inverse only moves entries about. If ∫ ‖A‖ ≤ a over half the step and
    /// each Φ errs by δ ≤ 1, an entry of the product errs by at most 3 n δ exp(a).
    pub fn step(
        &self,
        setting: &Setting<L>,
        centre: Complex<L>,
        direction: Complex<L>,
        half: Ball<L>,
        before: &Scale,
    ) -> Option<Step<L>> {
        let on_disc = self.integrals(setting, centre, half, half.scale_by_two(REACH))?;
        let (outer, norm) = on_disc.balanced(before);
        setting.admits(norm.hi).then_some(())?;
        // The waves are better judged by the coefficients on the step itself.
        let mut integrals = self.integrals(setting, centre, half, half)?;
        integrals.is_barrier = !setting.can_count(&integrals) && self.is_barrier(setting, centre, half);
        setting.can_count(&integrals).then_some(())?;
        let (scale, a) = (integrals.balanced(before).0, norm.over(2.0));
        let mismatch = (0..setting.nu).map(|j| scale.exponent(j).abs_diff(outer.exponent(j))).max()?;
        let factor = a.exp() * Range::point(6.0 * setting.nu as f64);
        let (terms, bound) = setting.truncation(
            a * Range::point(f64::from(1 << REACH)),
            factor,
            2 * mismatch.min(setting.bits),
        );
        let step = direction.scale(half);
        let series = |(role, program): &(Role, Program<Complex<L>>)| {
            let jet = program.jet(centre, step, terms);
            (*role, 0, if role.is_inverted() { jet.recip() } else { jet })
        };
        let series: Vec<_> = self.programs.iter().map(series).collect();
        setting.is_sharp(&series, half, &scale).then_some(())?;
        Step::new(
            &setting.kernel(&series, step, None, terms),
            Remainder::Taylor.declare(bound),
            &outer,
            scale,
            integrals,
        )
    }

    /// The least b for which every coefficient has a series in the b-th root of the distance on one side.
    pub fn root(&self, side: Ball<L>) -> Option<usize> {
        self.programs
            .iter()
            .try_fold(1, |root, (_, program)| Some(program.least_root(Cx::real(side), root)?.0))
    }

    /// The step between the anchor and the distance `end`, from left to right, by a series in s where the
    /// distance is `end` · s^root. The solutions are analytic in s, and 1/(1 − 4^(−1/root)) ≤ 2 root.
    pub fn root_step(
        &self,
        setting: &Setting<L>,
        end: Ball<L>,
        root: usize,
        before: &Scale,
    ) -> Option<Step<L>> {
        let (reach, size) = (end.scale_by_two(REACH), 2 * setting.nu);
        let mut germs = self
            .programs
            .iter()
            .map(|(role, program)| (*role, Germ::of(program, reach, root).enclosure(root)));
        let values = Values::new(setting.nu, &mut germs)?;
        if setting.counting
            && !self.definite().all(|program| Germ::of(program, reach, root).is_negative() == Some(false))
        {
            return None;
        }
        let integrals = setting.integrals(values, log_of(reach))?;
        // The rows need not be largest at the same place, so their integrals are added.
        let (scale, norm) = integrals.balanced(before);
        (setting.admits(0.25 * size as f64 * norm.hi) && setting.can_count(&integrals)).then_some(())?;
        let (powers, bound) =
            setting.truncation(norm * Range::point(size as f64), Range::point(root as f64), 0);
        let terms = Some(powers * root).filter(|terms| terms * size * size <= MAX_COEFFICIENTS)?;
        let series = |(role, program): &(Role, Program<Complex<L>>)| {
            let found = program.puiseux(Cx::real(end), root, terms).ok()?;
            let (lowest, jet) = match role.is_inverted() {
                true => (-found.valuation, found.series.recip()),
                false => (found.valuation, found.series),
            };
            (jet.length() >= terms && lowest > -(root as i64)).then_some((*role, lowest, jet))
        };
        let series = self.programs.iter().map(series).collect::<Option<Vec<_>>>()?;
        setting.is_sharp(&series, end, &scale).then_some(())?;
        Step::new(
            &setting.kernel(&series, Cx::real(end), Some(root), terms),
            Remainder::Puiseux.declare(bound),
            &scale.clone(),
            scale,
            integrals,
        )
    }
}
