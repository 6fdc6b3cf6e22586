//! The boundary condition A U + B V = 0 at a regular end.

use titchmarsh_formula::{FormulaError, Point};
use titchmarsh_numbers::{Amplitude, Field, Packed, Real, Square};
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
}

impl Condition {
    /// U = 0.
    pub fn dirichlet(nu: usize) -> Self {
        Self { nu, entries: Vec::new() }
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
        let condition = Self { nu, entries: rows.concat() };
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

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.nu
    }

    /// The entries by rows, or none for Dirichlet's condition.
    pub fn entries(&self) -> &[Point] {
        &self.entries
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
            });
        }
        let values = self.entries.iter().map(Point::value).collect::<Result<Vec<T>, _>>()?;
        let largest = values.iter().fold(T::zero(), |largest, value| largest.larger(value.abs()));
        let half = |offset: usize| Square::from_fn(nu, |i, k| values[i * 2 * nu + offset + k] / largest);
        let (mut a, mut b) = (half(0), half(nu));
        let excess =
            |a: &Square<T>, b: &Square<T>| &(&(a * &a.transpose()) + &(b * &b.transpose())) - &identity;
        let selects = values.iter().all(|value| value.is_zero() || value.abs() == largest);
        if selects && excess(&a, &b).square().is_zero() {
            return Ok(Rows { a, b, error: T::zero(), is_dirichlet: false, is_joining: false });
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
        Ok(Rows { a, b, error: growth * T::epsilon() + skew, is_dirichlet: false, is_joining: false })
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
        Self { a: half(nu, 1.0), b, error: T::zero(), is_dirichlet: false, is_joining: true }
    }

    /// Whether λ stands in the rows.
    pub fn depends_on_lambda(&self) -> bool {
        false
    }

    /// The same condition with −x in place of x.
    pub fn reflected(&self) -> Self {
        let signed = |rows: &Square<T>, parity: usize| {
            Square::from_fn(rows.size(), |i, k| if k % 2 == parity { -rows[(i, k)] } else { rows[(i, k)] })
        };
        Self { a: signed(&self.a, 1), b: signed(&self.b, 0), ..*self }
    }

    /// Sets a frame to the solutions with A U + B V = 0 and A V − B U = I, made orthonormal.
    pub fn fill<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        frame: &mut Frame<A>,
        _lambda: A,
        balance: &Balance,
        bits: u32,
    ) {
        let (nu, n) = (frame.nu(), 2 * frame.nu());
        for i in 0..nu {
            for k in 0..nu {
                frame.basis[i * n + k] = A::from_element(-self.b[(i, k)]);
                frame.basis[i * n + n - 1 - k] = A::from_element(self.a[(i, k)]);
                frame.error[i * nu + k] =
                    A::from_element(if i == k { self.error.scale_by_two(bits as i32) } else { T::zero() });
            }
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
