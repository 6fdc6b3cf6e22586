//! The boundary condition A U + B V = 0 at a regular end.

use titchmarsh_formula::{Formula, FormulaError, Point};
use titchmarsh_numbers::{Amplitude, Field, Packed, Real, Square};
use titchmarsh_operator::Side;
use titchmarsh_transport::{Balance, Frame};

/// Rows that are dependent or not self-adjoint by more than this, after scaling, are refused.
const TOLERANCE: f64 = 1e-13;
/// Each Newton–Schulz step raises a small singular value by half, so this many reach 1 from `TOLERANCE`.
const GROWING_STEPS: usize = 76;
/// The steps after those, which double the digits.
const CONVERGING_STEPS: usize = 14;

/// The rows (A B) as they were given.
#[derive(Clone, Debug)]
pub struct Condition {
    nu: usize,
    /// By rows. Dirichlet's condition has none.
    entries: Vec<Point>,
    /// The entries at λ = 1, if they are linear in λ. Those above are then the ones at λ = 0.
    at_one: Vec<Point>,
    /// The function that the solutions are like at a limit-circle end.
    pub like: Option<Formula>,
}

/// The rows scaled by (A Aᵀ + B Bᵀ)^(−1/2).
#[derive(Clone, Debug)]
pub struct Rows<T> {
    /// A.
    pub a: Square<T>,
    /// B.
    pub b: Square<T>,
    /// The error of the entries, which is zero if they only select.
    pub error: T,
    is_dirichlet: bool,
    is_joining: bool,
    /// What λ multiplies in A and in B, if it stands there.
    pub slopes: Option<[Square<T>; 2]>,
}

impl Condition {
    /// U = 0.
    pub fn dirichlet(nu: usize) -> Self {
        Self { nu, entries: Vec::new(), at_one: Vec::new(), like: None }
    }

    /// ν rows of 2ν entries, or why they are no self-adjoint condition.
    pub fn new(nu: usize, rows: Vec<Vec<Point>>) -> Result<Self, String> {
        if rows.len() != nu {
            let plural = if nu == 1 { "" } else { "s" };
            return Err(format!(
                "order {} needs {nu} row{plural} (A B), and this has {}",
                2 * nu,
                rows.len()
            ));
        }
        if let Some(index) = rows.iter().position(|row| row.len() != 2 * nu) {
            return Err(format!("row {} needs {} entries, and has {}", index + 1, 2 * nu, rows[index].len()));
        }
        let condition = Self { nu, entries: rows.concat(), ..Self::dirichlet(nu) };
        let Rows { a, b, .. } = condition.rows::<f64>().map_err(|error| error.to_string())?;
        let gram = &(&(&a * &a.transpose()) + &(&b * &b.transpose())) - &Square::diagonal(nu, 1.0);
        if !(gram.square() < TOLERANCE) {
            return Err(format!(
                "the rows must be independent, with rank {nu}, for the condition to be self-adjoint"
            ));
        }
        let row = |i: usize| &rows[i];
        let form = |i: usize, j: usize| (0..nu).map(move |k| row(i)[k].x * row(j)[nu + k].x);
        for (i, j) in (0..nu).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let size: f64 = form(i, j).chain(form(j, i)).map(f64::abs).sum();
            if !((form(i, j).sum::<f64>() - form(j, i).sum::<f64>()).abs() <= TOLERANCE * size) {
                return Err(format!(
                    "rows {} and {} are not self-adjoint: A Bᵀ must be symmetric",
                    i + 1,
                    j + 1
                ));
            }
        }
        Ok(condition)
    }

    /// These rows, which hold at λ = 0, made linear in λ by those at λ = 1 and checked against those at λ = −1. The
    /// condition must stay self-adjoint, with λ acting as a positive weight at that end does.
    pub fn with_lambda(self, end: Side, [above, below]: [Self; 2]) -> Result<Self, String> {
        let values =
            self.entries.iter().zip(&above.entries).zip(&below.entries).map(|((a, b), c)| [a.x, b.x, c.x]);
        if values.clone().any(|[a, b, c]| !((b + c - 2.0 * a).abs() <= TOLERANCE * (b.abs() + c.abs()))) {
            return Err("the rows must be linear in lambda".into());
        } else if values.clone().all(|[a, b, _]| a == b) {
            let is_seeded = above.entries.iter().any(|entry| entry.definition().0.has_seed());
            return if is_seeded {
                Err("there is no derivative where the factor of lambda is zero".into())
            } else {
                Ok(self)
            };
        }
        let (nu, condition) = (self.nu, Self { at_one: above.entries, ..self });
        let rows = condition.rows::<f64>().map_err(|error| error.to_string())?;
        let Some([a, b]) = &rows.slopes else { return Ok(condition) };
        let weight = &(a * &rows.b.transpose()) - &(b * &rows.a.transpose());
        let weight = weight.scale(if end == Side::Left { 1.0 } else { -1.0 });
        // Wherever λ stands it must add to the weight, or the rows would lose their rank at some λ.
        let gram = &(a * &a.transpose()) + &(b * &b.transpose());
        let least = gram.scale(1e-9 * (weight.square() / gram.square()).sqrt());
        if weight.square() > 0.0 && (&weight - &least).is_semidefinite() {
            return Ok(condition);
        }
        let example = if end == Side::Left { "lambda,1" } else { "-lambda,1" };
        let example = if nu == 1 { format!(", as in {example}") } else { String::new() };
        Err(format!(
            "with this lambda the problem is not self-adjoint: it must act as a positive mass at the end{example}"
        ))
    }

    /// Whether λ stands in the rows.
    pub fn depends_on_lambda(&self) -> bool {
        !self.at_one.is_empty()
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.nu
    }

    /// The entries by rows, or none for Dirichlet's condition.
    pub fn entries(&self) -> &[Point] {
        &self.entries
    }

    /// The entries at λ = 1, if λ stands in the rows.
    pub fn entries_at_one(&self) -> &[Point] {
        &self.at_one
    }

    /// The scaled rows in the precision of `T`.
    pub fn rows<T: Real>(&self) -> Result<Rows<T>, FormulaError> {
        let nu = self.nu;
        let identity = Square::diagonal(nu, T::one());
        if self.entries.is_empty() {
            return Ok(Rows {
                b: identity.scale(T::zero()),
                a: identity,
                error: T::zero(),
                is_dirichlet: true,
                is_joining: false,
                slopes: None,
            });
        }
        let values = self.entries.iter().map(Point::value).collect::<Result<Vec<T>, _>>()?;
        if self.depends_on_lambda() {
            let at_one = self.at_one.iter().map(Point::value).collect::<Result<Vec<T>, _>>()?;
            let half = |offset: usize, entry: &dyn Fn(usize) -> T| {
                Square::from_fn(nu, |i, k| entry(i * 2 * nu + offset + k))
            };
            let [a, b] = [0, nu].map(|offset| half(offset, &|k| values[k]));
            let slopes = Some([0, nu].map(|offset| half(offset, &|k| at_one[k] - values[k])));
            // A slope is a difference, which loses the digits of its constant.
            let lost = |(&zero, &one): (&T, &T)| {
                if zero == one { T::one() } else { (zero.abs() + one.abs()) / (one - zero).abs() }
            };
            let error = values.iter().zip(&at_one).map(lost).fold(T::one(), T::larger)
                * T::epsilon().mul_count(4 * nu);
            return Ok(Rows { a, b, error, is_dirichlet: false, is_joining: false, slopes });
        }
        let largest = values.iter().fold(T::zero(), |largest, value| largest.larger(value.abs()));
        let half = |offset: usize| Square::from_fn(nu, |i, k| values[i * 2 * nu + offset + k] / largest);
        let (mut a, mut b) = (half(0), half(nu));
        let excess =
            |a: &Square<T>, b: &Square<T>| &(&(a * &a.transpose()) + &(b * &b.transpose())) - &identity;
        let selects = values.iter().all(|value| value.is_zero() || value.abs() == largest);
        if selects && excess(&a, &b).square().is_zero() {
            return Ok(Rows { a, b, error: T::zero(), is_dirichlet: false, is_joining: false, slopes: None });
        }
        // The polar factor by the iteration of Newton and Schulz: R ← R − (R Rᵀ − I) R/2, for ‖R‖ ≤ 1.
        let shrink = (a.square() + b.square()).sqrt().recip();
        (a, b) = (a.scale(shrink), b.scale(shrink));
        let mut growth = T::from_f64(2.0);
        for step in 0..GROWING_STEPS + CONVERGING_STEPS {
            let change = excess(&a, &b).scale(T::from_f64(0.5));
            let is_far = change.square().to_f64() > 0.01;
            if is_far && step >= GROWING_STEPS || change.square() <= T::epsilon() * T::epsilon() {
                break;
            }
            growth = if is_far && nu > 1 { growth * T::from_f64(1.5) } else { growth };
            (a, b) = (&a - &(&change * &a), &b - &(&change * &b));
        }
        let skew = (&(&a * &b.transpose()) - &(&b * &a.transpose())).square().sqrt();
        Ok(Rows {
            a,
            b,
            error: growth * T::epsilon() + skew,
            is_dirichlet: false,
            is_joining: false,
            slopes: None,
        })
    }
}

impl<T: Real> Rows<T> {
    /// The rows that join the solutions of two sides, as one system of twice the size: A U + B V is the jump of
    /// (−V; U) at the base, and the other half is the mean of (U; V). Entry 2k is the left side's, and 2k + 1 the right's.
    pub fn joining(nu: usize) -> Self {
        let half = |rows: usize, sign: f64| {
            Square::from_fn(2 * nu, |i, k| {
                T::from_f64(if i == rows + k / 2 { sign * (2.0 * (k % 2) as f64 - 1.0) } else { 0.0 })
            })
        };
        // The left side's entries are U_k and −V_k, which keeps the symplectic form.
        let b = Square::from_fn(2 * nu, |i, k| T::from_f64(if i == k / 2 { -1.0 } else { 0.0 }));
        Self { a: half(nu, 1.0), b, error: T::zero(), is_dirichlet: false, is_joining: true, slopes: None }
    }

    /// Whether λ stands in the rows.
    pub fn depends_on_lambda(&self) -> bool {
        self.slopes.is_some()
    }

    /// The same condition with −x in place of x.
    pub fn reflected(&self) -> Self {
        let signed = |rows: &Square<T>, parity: usize| {
            Square::from_fn(rows.size(), |i, k| if k % 2 == parity { -rows[(i, k)] } else { rows[(i, k)] })
        };
        let slopes = self.slopes.as_ref().map(|[a, b]| [signed(a, 1), signed(b, 0)]);
        Self { a: signed(&self.a, 1), b: signed(&self.b, 0), slopes, ..*self }
    }

    /// Sets a frame to the solutions with A U + B V = 0, made orthonormal.
    pub fn fill<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        frame: &mut Frame<A>,
        lambda: A,
        balance: &Balance,
        bits: u32,
    ) {
        let (nu, n, error) =
            (frame.nu(), 2 * frame.nu(), A::Part::splat(self.error.scale_by_two(bits as i32)));
        frame.error.fill(A::zero());
        for i in 0..nu {
            // Rows with λ are not scaled, so their error is relative to each entry's terms.
            let mut products = A::Part::from_f64(f64::from(self.slopes.is_none()));
            for k in 0..nu {
                let mut entries = [self.a[(i, k)], self.b[(i, k)]].map(A::from_element);
                if let Some(slopes) = &self.slopes {
                    let terms = [0, 1].map(|half| lambda * A::from_element(slopes[half][(i, k)]));
                    let sizes =
                        [0, 1].map(|half| entries[half].square().root() + terms[half].square().root());
                    (entries, products) =
                        ([entries[0] + terms[0], entries[1] + terms[1]], products + sizes[0] * sizes[1]);
                }
                (frame.basis[i * n + k], frame.basis[i * n + n - 1 - k]) = (-entries[1], entries[0]);
            }
            frame.error[i * nu + i] = A::from_part(error * products);
        }
        frame.normalize(balance);
    }

    /// Writes A U + B V and below it A V − B U, for one state z.
    #[inline(always)]
    pub fn apply<A>(&self, nu: usize, state: &[A], turned: &mut [A])
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let n = 2 * nu;
        for i in 0..nu {
            let (mut top, mut bottom) = (state[i], state[n - 1 - i]);
            if !self.is_dirichlet {
                (top, bottom) = (A::zero(), A::zero());
                for k in 0..nu {
                    let (a, b) = (A::Part::splat(self.a[(i, k)]), A::Part::splat(self.b[(i, k)]));
                    top = top.add_times(state[k], a).add_times(state[n - 1 - k], b);
                    bottom = bottom.add_times(state[n - 1 - k], a).add_times(state[k], -b);
                }
            }
            (turned[i], turned[nu + i]) =
                (top, if self.is_joining { bottom.times(A::Part::from_f64(0.5)) } else { bottom });
        }
    }
}
