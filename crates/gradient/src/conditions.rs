//! The terms of the form at the ends, and what the rows at the left end do to M.

use titchmarsh_formula::{Formula, FormulaError, Program};
use titchmarsh_numbers::{Analytic, Cx, Dual, Field, Real, Square};
use titchmarsh_operator::{Role, Segment, Side};
use titchmarsh_weyl::{Condition, Long};

use crate::form::{Form, largest};
use crate::motion::rate;

/// Steps of Newton and Schulz that raise the least singular value of accepted rows to one, and then double the digits.
const POLAR_STEPS: usize = 100;

/// Rows (A B), each of them a constant and the factor of λ.
type Linear = [[Square<Long>; 2]; 2];

/// The rows at a regular end, with their changes.
#[derive(Debug)]
pub(crate) struct Rows {
    rows: Linear,
    /// Each direction in which they change, with that.
    changes: Vec<(usize, Linear)>,
}

impl Rows {
    /// `None` if they are constant. The last direction is that of λ.
    pub fn new(condition: &Condition, directions: usize) -> Result<Option<Self>, FormulaError> {
        let (nu, [at_zero, at_one]) = (condition.size(), [condition.entries(), condition.entries_at_one()]);
        let is_seeded = at_zero.iter().chain(at_one).any(|entry| entry.definition().0.has_seed());
        if !is_seeded && at_one.is_empty() {
            return Ok(None);
        }
        let linear =
            |value: &dyn Fn(&Formula) -> Result<Long, FormulaError>| -> Result<Linear, FormulaError> {
                let [zero, one] = [at_zero, at_one].map(|all| {
                    all.iter().map(|own| value(own.definition().0)).collect::<Result<Vec<_>, _>>()
                });
                let (zero, one) = (zero?, one?);
                let slope = |k: usize| one.get(k).map_or(Long::ZERO, |&one| one - zero[k]);
                let half = |first: usize, entry: &dyn Fn(usize) -> Long| {
                    Square::from_fn(nu, |i, k| entry(2 * nu * i + first + k))
                };
                Ok([0, nu].map(|first| [half(first, &|k| zero[k]), half(first, &slope)]))
            };
        let rows = linear(&|formula| Ok(Program::new(formula)?.value(Long::ZERO)))?;
        let mut changes = Vec::new();
        for seed in 0..directions - 2 {
            changes.push((seed, linear(&|formula| rate(formula, seed))?));
        }
        changes
            .push((directions - 1, rows.clone().map(|[_, slope]| [slope, Square::diagonal(nu, Long::ZERO)])));
        changes.retain(|(_, own)| own.iter().flatten().any(|part| !part.square().is_zero()));
        Ok(Some(Self { rows, changes }))
    }

    pub fn changes_in(&self, direction: usize) -> bool {
        self.changes.iter().any(|own| own.0 == direction)
    }

    /// Adds ω(Y, ∂Y) with the sign of its end, for solutions with an error in each entry of z.
    ///
    /// They are U = −Bᵀc and V = Aᵀc for c = (A Aᴴ + B Bᴴ)⁻ᵀ (Ā V − B̄ U), and ω(Y, ∂Y) = cᵀ(∂A U + ∂B V).
    pub fn add_to<S: Real>(
        &self,
        form: &mut Form<S>,
        end: Side,
        lambda: Cx<S>,
        (state, errors): (&[Cx<S>], &[S]),
        narrow: fn(Long) -> S,
    ) {
        let (n, nu, columns) = (errors.len(), errors.len() / 2, state.len() / errors.len());
        // Both halves as one matrix that acts on z, by rows.
        let at = |rows: &Linear| -> Vec<Cx<S>> {
            let entry = |half: usize, place| {
                Cx::real(narrow(rows[half][0][place])) + lambda.scale(narrow(rows[half][1][place]))
            };
            (0..nu * n)
                .map(|k| (k / n, k % n))
                .map(|(i, j)| if j < nu { entry(0, (i, j)) } else { entry(1, (i, n - 1 - j)) })
                .collect()
        };
        let dot = |a: &[Cx<S>], b: &[Cx<S>]| {
            a.iter().zip(b).fold(Cx::zero(), |sum, (&a, &b)| sum.add_product(a, b))
        };
        let reach = |row: &[Cx<S>], of: &dyn Fn(usize) -> S| {
            (0..n).fold(S::zero(), |sum, j| sum + row[j].abs() * of(j))
        };
        let rows = at(&self.rows);
        let turned: Vec<_> = (0..nu * n)
            .map(|k| {
                rows[k - k % n + n - 1 - k % n].conj().scale(S::from_f64(if k % n < nu { -1.0 } else { 1.0 }))
            })
            .collect();
        let gram = Square::from_fn(nu, |i, k| {
            (0..n).fold(Cx::zero(), |sum, j| sum + rows[i * n + j].conj() * rows[k * n + j])
        })
        .inverse();
        let reading: Vec<_> = (0..nu * n)
            .map(|k| (0..nu).fold(Cx::zero(), |sum, l| sum + gram[(k / n, l)] * turned[l * n + k % n]))
            .collect();
        let apply = |matrix: &[Cx<S>]| -> Vec<_> {
            state.chunks(n).flat_map(|z| matrix.chunks(n).map(|row| dot(row, z))).collect()
        };
        let (c, size) = (apply(&reading), |j: usize| largest(state[j..].iter().step_by(n).copied()));
        for (direction, change) in self
            .changes
            .iter()
            .filter(|own| own.0 < form.sizes.len())
            .map(|own| (own.0, at(&own.1)))
            .collect::<Vec<_>>()
        {
            let (moved, sign) = (apply(&change), S::from_f64(if end == Side::Left { 1.0 } else { -1.0 }));
            let (mut terms, mut error) = (S::zero(), S::zero());
            for (first, second) in reading.chunks(n).zip(change.chunks(n)) {
                let [sizes, errors] = [&size as &dyn Fn(usize) -> S, &|j| errors[j]]
                    .map(|of| [reach(first, of), reach(second, of)]);
                terms += sizes[0] * sizes[1];
                error += sizes[0] * errors[1] + errors[0] * (sizes[1] + errors[1]);
            }
            form.add(
                direction,
                |k| dot(&c[k / columns * nu..][..nu], &moved[k % columns * nu..][..nu]).scale(sign),
                terms,
                error,
            );
        }
    }

    /// For each parameter that moves constant rows, K = ∂A Aᵀ + ∂B Bᵀ and L = ∂B Aᵀ − ∂A Bᵀ of the scaled rows. M then changes
    /// by K M − M K − L − M L M.
    pub fn rotations(&self) -> Vec<(usize, [Square<Long>; 2])> {
        let rotation = |(direction, change): &(usize, Linear)| {
            let (nu, size) =
                (self.rows[0][0].size(), (self.rows[0][0].square() + self.rows[1][0].square()).sqrt());
            let [mut a, mut b] = [0, 1].map(|half| {
                let part = |rows: &Linear, place| Cx::real(rows[half][0][place] / size);
                Square::from_fn(nu, |i, k| Dual {
                    value: part(&self.rows, (i, k)),
                    slope: part(change, (i, k)),
                })
            });
            for _ in 0..POLAR_STEPS {
                let excess =
                    &(&(&a * &a.transpose()) + &(&b * &b.transpose())) - &Square::diagonal(nu, Dual::one());
                let step = excess.scale(Dual::from_f64(0.5));
                (a, b) = (&a - &(&step * &a), &b - &(&step * &b));
                if excess.square().log2_abs() < -1.5 * f64::from(Long::BITS) {
                    break;
                }
            }
            let product = |moved: &Square<Dual<Long>>, fixed: &Square<Dual<Long>>| {
                &Square::from_fn(nu, |i, k| moved[(i, k)].slope.re)
                    * &Square::from_fn(nu, |i, k| fixed[(k, i)].value.re)
            };
            (*direction, [&product(&a, &a) + &product(&b, &b), &product(&b, &a) - &product(&a, &b)])
        };
        self.changes.iter().map(rotation).collect()
    }
}

/// The condition like:F, as formulas in the last segment of its side.
///
/// Towards the end the solution becomes a multiple c of Φ = (F, p F′), and ω(y, ∂y) becomes c² ω(Φ, ∂Φ).
#[derive(Debug)]
pub(crate) struct Like {
    state: [Program<Long>; 2],
    changes: Vec<(usize, [Option<Program<Long>>; 2])>,
}

impl Like {
    /// `None` if Φ does not change. `velocities` are those of x on the segment.
    pub fn new(
        function: &Formula,
        segment: &Segment,
        velocities: &[Option<Formula>],
    ) -> Result<Option<Self>, FormulaError> {
        let one = crate::variation::parsed("1")?;
        let inverse =
            segment.coefficients.iter().find(|own| own.0 == Role::Leading).and_then(|own| own.1.formula());
        let slope = function.tangent(None, Some(&one), None)?.unwrap_or(crate::variation::parsed("0")?);
        let names = [("a".into(), slope), ("b".into(), inverse.unwrap_or(&one).clone())];
        let state = [function.clone(), Formula::parse("a/b")?.bind(&names)?];
        let anchor = segment.end.as_ref().unwrap_or(&segment.start).value()?;
        let mut changes = Vec::new();
        for (seed, velocity) in velocities.iter().enumerate() {
            let [u, v] = state.each_ref().map(|own| {
                own.tangent(Some(seed), velocity.as_ref(), None)?
                    .map(|own| Program::about(&own, anchor))
                    .transpose()
            });
            changes.extend(Some((seed, [u?, v?])).filter(|own| own.1.iter().any(Option::is_some)));
        }
        let state = [Program::about(&state[0], anchor)?, Program::about(&state[1], anchor)?];
        Ok((!changes.is_empty()).then_some(Self { state, changes }))
    }

    /// Adds −c² ω(Φ, ∂Φ) at a distance from the anchor, for solutions with this relative error in a norm.
    pub fn add_to<S: Real>(
        &self,
        form: &mut Form<S>,
        t: Long,
        (state, scales, error): (&[Cx<S>], &[f64], S),
        narrow: fn(Long) -> S,
    ) {
        let own = self.state.each_ref().map(|program| program.value(t));
        let dual = [0, 1].map(|j| narrow(own[j] * Long::from_f64(scales[j]).powi(2)));
        let norm = dual[0] * narrow(own[0]) + dual[1] * narrow(own[1]);
        let c: Vec<_> = state
            .chunks(2)
            .map(|z| (z[0].scale(dual[0]) + z[1].scale(dual[1])).scale(norm.recip()))
            .collect();
        for (direction, change) in &self.changes {
            let [du, dv] =
                change.each_ref().map(|program| program.as_ref().map_or(Long::ZERO, |own| own.value(t)));
            let bracket = narrow(own[0] * dv - own[1] * du);
            let size = largest(c.iter().copied()).powi(2) * bracket.abs();
            form.add(
                *direction,
                |k| -(c[k / c.len()] * c[k % c.len()]).scale(bracket),
                size,
                size * error.mul_count(2),
            );
        }
    }
}
