//! Many steps as one scattering matrix, and the Weyl disc that it gives.
//!
//! In a step's scale the waves are a = U − iV and b = U + iV, so |a|² − |b|² = 4 Im U* V. Where Im U* V cannot
//! rise, the map from the waves that enter an interval to those that leave it is a contraction. Unlike
//! transfer matrices, these maps neither grow nor lose the slow solutions among the fast.

use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::balance::Scale;
use crate::matrix::{Complex, Matrix, scaled, widened};
use crate::remainder::Remainder;
use crate::tree::{Join, Tree};

/// b_start = reflect a_start + back b_end, and a_end = through a_start + echo b_end.
#[derive(Clone)]
struct Scattering<const L: usize> {
    reflect: Matrix<L>,
    back: Matrix<L>,
    through: Matrix<L>,
    echo: Matrix<L>,
}

impl<const L: usize> Join for Scattering<L> {
    fn join(&self, next: &Self) -> Option<Self> {
        let bounces = (&Matrix::identity(self.echo.rows) - &(&self.echo * &next.reflect)).inverse()?;
        // The wave a at the joint, for each of the two that enter.
        let (from_start, from_end) = (&bounces * &self.through, &bounces * &(&self.echo * &next.back));
        Some(Self {
            reflect: &self.reflect + &(&self.back * &(&next.reflect * &from_start)),
            back: &self.back * &(&next.back + &(&next.reflect * &from_end)),
            through: &next.through * &from_start,
            echo: &next.echo + &(&next.through * &from_end),
        })
    }
}

/// The waves a and b of the columns of (U; V).
fn waves<const L: usize>(state: &Matrix<L>) -> [Matrix<L>; 2] {
    let nu = state.rows / 2;
    let turned = |i: usize, j: usize| state[(nu + i, j)].times_i();
    [
        Matrix::new(nu, state.columns, &|i, j| state[(i, j)] - turned(i, j)),
        Matrix::new(nu, state.columns, &|i, j| state[(i, j)] + turned(i, j)),
    ]
}

/// What is known of the wanted solutions at the end of a chain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cone {
    /// Im U* V ≥ 0.
    Outgoing,
    /// Re U* V ≤ 0.
    Falling,
}

/// Consecutive steps.
#[derive(Clone)]
pub(crate) struct Chain<const L: usize> {
    tree: Tree<Scattering<L>>,
    /// A factor of modulus one for each entry of (U; V), and its reciprocal.
    phases: Vec<[Complex<L>; 2]>,
    /// At the start and at the end.
    scales: Option<[Scale; 2]>,
}

impl<const L: usize> Chain<L> {
    /// A chain for the variables e^(iπjφ) U_j and e^(iπ(σ − (j + 1)φ)) V_j.
    pub fn new(nu: usize, phi: f64, sigma: f64) -> Self {
        let (phi, sigma) = (Ball::from_f64(phi), Ball::from_f64(sigma));
        let angles = (0..nu).map(|j| phi.mul_count(j)).chain((1..=nu).map(|j| sigma - phi.mul_count(j)));
        let phases = angles.map(|angle| Cx::cis(angle * Ball::pi())).map(|phase| [phase, phase.conj()]);
        Self { tree: Tree::new(), phases: phases.collect(), scales: None }
    }

    fn to_own(&self, state: &Matrix<L>, scale: &Scale) -> Matrix<L> {
        Matrix::new(state.rows, state.columns, &|i, j| {
            scaled(state[(i, j)] * self.phases[i][0], scale.exponent(i))
        })
    }

    /// (U; V) for the waves a and b, up to a factor.
    fn state(&self, a: &Matrix<L>, b: &Matrix<L>, scale: &Scale) -> Matrix<L> {
        let own = (a + b).above(&(a - b).map(&Cx::times_i));
        Matrix::new(own.rows, own.columns, &|i, j| {
            scaled(own[(i, j)] * self.phases[i][1], -1 - scale.exponent(i))
        })
    }

    /// `None` if the balls are too wide.
    pub fn push(&mut self, transfer: &Matrix<L>, scale: &Scale) -> Option<()> {
        let nu = self.phases.len() / 2;
        let [first, before] = self.scales.take().unwrap_or_else(|| [scale.clone(), scale.clone()]);
        let unit = |offset: usize| Matrix::new(nu, 2 * nu, &|i, j| Cx::from_f64(f64::from(i + offset == j)));
        let carried = transfer * &self.state(&unit(0), &unit(nu), &before);
        let [a, b] = waves(&self.to_own(&carried, scale));
        self.scales = Some([first, scale.clone()]);
        let back = b.block(nu, 0, 1).inverse()?;
        let (reflect, mixed) = (-&(&back * &b.block(nu, 0, 0)), a.block(nu, 0, 1));
        let through = &a.block(nu, 0, 0) + &(&mixed * &reflect);
        self.tree.push(Scattering { echo: &mixed * &back, reflect, back, through })
    }

    pub fn is_due(&self) -> bool {
        self.tree.is_due()
    }

    /// A basis at the start for the solutions that have this one at the end.
    pub fn pull_back(&self, basis: &Matrix<L>) -> Option<Matrix<L>> {
        let (whole, [first, last]) = (self.tree.whole()?, self.scales.as_ref()?);
        let [a, b] = waves(&self.to_own(basis, last));
        let returned = &(&b * &(&a - &(&whole.echo * &b)).inverse()?) * &whole.through;
        Some(self.state(&Matrix::identity(a.rows), &(&whole.reflect + &(&whole.back * &returned)), first))
    }

    /// [`Chain::disc`] for the cone Re U* V ≤ −U* B U, in which (U; V + B U) is falling.
    pub fn disc_above(&self, form: &Matrix<L>) -> Option<(Matrix<L>, f64)> {
        let (nu, mut chain) = (form.rows, self.clone());
        let entry = |i: usize, j: usize| {
            if i >= nu && j < nu { form[(i - nu, j)] } else { Cx::from_f64(f64::from(i == j)) }
        };
        chain.push(&Matrix::new(2 * nu, 2 * nu, &entry), &self.scales.as_ref()?[1])?;
        chain.disc(Cone::Falling)
    }

    /// A basis at the start that contains one of every ν-dimensional space that lies in the cone at the end,
    /// and the binary logarithm of the disc's radius.
    ///
    /// Such a space is a = I + cK, b = c + K with ‖K‖ ≤ 1, where c is 0 or −i. With P = I − c echo and
    /// N = P⁻¹(c − echo), its b a⁻¹ at the start is
    /// reflect + c back P⁻¹ through + back (I − cN) K (I + NK)⁻¹ P⁻¹ through.
    pub fn disc(&self, cone: Cone) -> Option<(Matrix<L>, f64)> {
        let (whole, [first, _]) = (self.tree.whole()?, self.scales.as_ref()?);
        let identity = Matrix::identity(whole.echo.rows);
        let times_c = |matrix: &Matrix<L>| {
            matrix.map(&|z| if cone == Cone::Falling { -z.times_i() } else { Cx::zero() })
        };
        let inverse = (&identity - &times_c(&whole.echo)).inverse()?;
        let n = &inverse * &(&times_c(&identity) - &whole.echo);
        let (left, right) = (&whole.back * &(&identity - &times_c(&n)), &inverse * &whole.through);
        let radius = (left.norm() * right.norm()).scale_by_two(margin(&n)?);
        let centre = &whole.reflect + &times_c(&(&whole.back * &right));
        let disc = centre.map(&|z| widened(z, Remainder::Disc.declare(radius)));
        Some((self.state(&identity, &disc, first), radius.log2_reach()))
    }
}

/// A k with ‖N‖ ≤ 1 − 2^−k in the spectral norm.
fn margin<const L: usize>(n: &Matrix<L>) -> Option<i32> {
    let square = &n.adjoint() * n;
    [1, 4, 8].into_iter().chain((16..3 * Ball::<L>::BITS as i32 / 4).step_by(16)).find(|&k| {
        let bound = (Ball::one() - Ball::one().scale_by_two(-k)).powi(2);
        (&Matrix::identity(n.rows).map(&|z| z.scale(bound)) - &square).negative_eigenvalues() == Some(0)
    })
}
