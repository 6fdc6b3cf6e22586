//! A lower bound on the form of what remains before a finite end (Theorem 6).
//!
//! With d the distance from the end and s = (1 − α)/2, a function that vanishes near the end obeys Hardy's inequality
//! ∫ d^α |y′|² ≥ s² ∫ d^(α−2) |y|² + s δ^(α−1) |y(δ)|² on 0 < d ≤ δ. Applied from p_ν downwards, it pays for the
//! negative parts of the lower coefficients, and leaves a diagonal form in U(δ).

use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::Long;
use crate::anchor::Anchor;
use crate::expression::{Expressions, unless_zero};
use crate::half_line::{End, HalfLine};
use crate::matrix::Matrix;
use crate::polar::{POWER_UNIT, Polar};
use crate::range::Range;

/// The bound is tried at 2 to minus these powers, to see whether it ever holds.
const DEPTHS: [i32; 3] = [40, 400, 4000];
/// What Hardy's inequality leaves over must be 2 to minus this power. At order 2 the exponents then differ by 1/32.
const MARGIN_BITS: f64 = 12.0;
/// With that margin, each bit takes at most about so many halvings of the distance.
pub(crate) const HALVINGS_PER_BIT: i32 = 40;
/// A lower bound may be lowered to the exponential of this.
const LARGEST_LOG: f64 = 1e6;

type Short = Ball<2>;

pub(crate) struct Hardy {
    expressions: Expressions<2>,
    /// Re λ.
    lambda: Option<Polar>,
    /// Whether the functions of the form's core vanish near the end. If not, no term may be negative.
    is_singular: bool,
}

impl Hardy {
    /// For a singular end, or a regular one whose condition adds no term to the form.
    pub fn new(half_line: &HalfLine, lambda: Long) -> Option<Self> {
        let is_singular = match &half_line.end {
            End::Regular(_, boundary) if !boundary.has_no_term() => return None,
            end => matches!(end, End::Singular(_)),
        };
        let anchor = Anchor::of_end(half_line.right()?);
        let expressions = Expressions::new(half_line.nu, &half_line.last_formulas(), &anchor);
        Some(Self { expressions, lambda: unless_zero(Cx::real(lambda)), is_singular })
    }

    /// For k from ν down to 0, numbers a_k ≥ 0 and α_k such that the terms of the form from k on are at least
    /// ∫ a_k (d/δ)^α_k |y^(k)|² plus terms at δ.
    fn floors(&self, distance: Short) -> Option<Vec<(Short, Short)>> {
        let log = Some(Polar::constant(Cx::real(distance)).size.level).filter(|log| log.is_finite())?;
        let values =
            self.expressions.enclose(Polar::cell(log, Range::ONE).extended(-1.0))?.minus(self.lambda);
        (values.is_definite() && values.definite().all(Polar::never_vanishes)).then_some(())?;
        let leading = Some(-(*values.p.last()?)?.size.power.lo).filter(|power| power.is_finite());
        let (mut power, mut carried) = (Range::point(leading.unwrap_or(0.0)), Short::zero());
        let mut floors = Vec::new();
        for p in values.p.iter().rev() {
            let mut floor = carried;
            if let Some(mut p) = *p {
                p.size.power = p.size.power + power;
                let size = p.size.range();
                if !p.is_not_negative() {
                    floor -= Short::from_f64(size.hi.max(-LARGEST_LOG)).exp();
                    (self.is_singular && p.is_real && floor.is_positive()).then_some(())?;
                } else if size.lo > -LARGEST_LOG {
                    floor += Short::from_f64(size.lo.min(LARGEST_LOG)).exp();
                }
            }
            let alpha = power.ball().resize() / Short::from_f64(POWER_UNIT);
            floors.push((floor, alpha));
            carried = floor * ((Short::one() - alpha).scale_by_two(-1) / distance).powi(2);
            power = power - Range::point(2.0 * POWER_UNIT);
        }
        Some(floors)
    }

    /// A diagonal matrix B such that the form over this distance before the end is at least U* B U.
    pub fn least_form<const L: usize>(&self, distance: Ball<L>) -> Option<Matrix<L>> {
        let (distance, floors) = (distance.resize(), self.floors(distance.resize())?);
        let nu = floors.len() - 1;
        let entry = |j: usize| {
            let (floor, alpha) = floors[nu - 1 - j];
            Cx::real((floor * (Short::one() - alpha).scale_by_two(-1) / distance).resize())
        };
        let form =
            Matrix::new(nu, nu, &|i, j| if i == j && self.is_singular { entry(j) } else { Cx::zero() });
        form.entries.iter().all(|z| z.is_finite()).then_some(form)
    }

    /// Whether the bound holds near the end, with enough to spare that it closes in on the principal solutions
    /// like a power of the distance. No proof depends on this.
    pub fn closes_in(&self) -> bool {
        DEPTHS.into_iter().any(|depth| {
            self.floors(Short::one().scale_by_two(-depth)).is_some_and(|floors| {
                let (nu, last) = (floors.len() - 1, floors[floors.len() - 1].0);
                let spare = last.log2_reach() - f64::from(2 * depth) * nu as f64 - floors[0].0.log2_reach();
                last.is_positive() && spare >= -MARGIN_BITS * nu as f64
            })
        })
    }
}
