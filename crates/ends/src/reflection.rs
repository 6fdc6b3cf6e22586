//! A plane of solutions as a matrix of reflection, and a stretch as a map of such matrices.
//!
//! In the variables a = V + iU and b = V − iU the solutions are b = W a with ‖W‖ ≤ 1, and a stretch maps W at its
//! right end to r + tᵀ W (I − c W)⁻¹ t at its left end. All three matrices are contractions, so that maps compose
//! without growth. Each U is first multiplied by a scale, and each V divided by it.

use titchmarsh_numbers::{Amplitude, Cx, Element, Field, Square};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Frame, Mesh, Region, Route, Stall, inverse_entry};

/// The roots of the weights of U, as powers of two, so that they change nothing.
pub(crate) fn scales<A: Amplitude>(balance: &Balance) -> Vec<A> {
    balance.of_u.iter().map(|g| A::from_f64((0.5 * g.log2()).round().exp2())).collect()
}

/// Sets a frame to the solutions with a = 2 I, and E to `error`. An error δW of W is 2 δW in E.
pub(crate) fn fill<A: Amplitude>(
    frame: &mut Frame<A>,
    reflection: &Square<A>,
    error: &Square<A>,
    balance: &Balance,
) {
    let (nu, n, scales) = (frame.nu(), 2 * frame.nu(), scales::<A>(balance));
    let i = A::from_complex(Cx::new(Field::zero(), Field::one()));
    for b in 0..nu {
        for a in 0..nu {
            let (one, w) = (A::from_f64(f64::from(a == b)), reflection[(a, b)]);
            frame.basis[b * n + a] = (w - one) * i / scales[a];
            frame.basis[b * n + n - 1 - a] = (one + w) * scales[a];
        }
    }
    frame.error.copy_from_slice(error.entries());
    frame.normalize(balance);
}

/// The reverse: W and E of a frame.
pub(crate) fn of_frame<A: Amplitude>(frame: &Frame<A>, balance: &Balance) -> [Square<A>; 2] {
    let (nu, n, scales) = (frame.nu(), 2 * frame.nu(), scales::<A>(balance));
    let [incoming, outgoing] = [0.5, -0.5].map(|sign| {
        let i = A::from_complex(Cx::new(Field::zero(), Field::from_f64(sign)));
        Square::from_fn(nu, |a, b| {
            (frame.basis[b * n + n - 1 - a] / scales[a]).div_count(2) + i * frame.basis[b * n + a] * scales[a]
        })
    });
    let change = incoming.inverse();
    let (adjoint, error) = (
        Square::from_fn(nu, |a, b| change[(b, a)].adjoint()),
        Square::from_fn(nu, |a, b| frame.error[b * nu + a]),
    );
    [&outgoing * &change, &adjoint * &(&error * &change)]
}

/// The map of a stretch.
#[derive(Clone)]
pub(crate) struct Scattering<A> {
    pub r: Square<A>,
    pub t: Square<A>,
    pub c: Square<A>,
}

impl<A: Amplitude> Scattering<A> {
    /// The map of one step, from its transfer matrix and the square roots of the weights of U.
    fn of_step(transfer: &[A], scales: &[A]) -> Self {
        let (nu, n) = (scales.len(), 2 * scales.len());
        let index = |is_v: bool, a: usize| if is_v { n - 1 - a } else { a };
        let scale = |is_v: bool, a: usize| if is_v { scales[a].recip() } else { scales[a] };
        let block = |row: bool, column: bool| {
            Square::from_fn(nu, |a, b| {
                let (place, flips) = inverse_entry(n, index(row, a), index(column, b));
                let entry = transfer[place] * scale(row, a) * scale(!column, b);
                if flips { -entry } else { entry }.div_count(2)
            })
        };
        let i = A::from_complex(Cx::new(Field::zero(), Field::one()));
        let (uu, vv) = (block(false, false), block(true, true));
        let (uv, vu) = (block(false, true).scale(i), block(true, false).scale(i));
        let t = (&(&vv + &uu) + &(&uv - &vu)).inverse();
        let (difference, sum) = (&vv - &uu, &uv + &vu);
        Self { r: &(&difference - &sum) * &t, c: (&t * &(&difference + &sum)).scale(-A::one()), t }
    }

    /// This map after the one of the stretch to its right.
    #[inline(never)]
    pub(crate) fn after(&self, inner: &Self) -> Self {
        let echo = (&Square::diagonal(self.r.size(), A::one()) - &(&self.c * &inner.r)).inverse();
        let (entering, leaving) = (&echo * &self.t, &inner.t * &echo);
        Self {
            r: &self.r + &(&(&self.t.transpose() * &inner.r) * &entering),
            t: &inner.t * &entering,
            c: &inner.c + &(&(&leaving * &self.c) * &inner.t.transpose()),
        }
    }

    /// The map that adds a matrix to W.
    pub(crate) fn shift(r: Square<A>) -> Self {
        Self { t: Square::diagonal(r.size(), A::one()), c: Square::diagonal(r.size(), A::zero()), r }
    }

    /// The map between two positions in the scales of a norm, and its error in units of the working precision.
    #[inline(never)]
    pub(crate) fn of_stretch(
        mesh: &Mesh<Element<A>>,
        lambda: A,
        [left, right]: [Position; 2],
        balance: &Balance,
        steps_left: usize,
    ) -> Result<(Self, f64), Stall> {
        let (n, scales) = (2 * mesh.nu(), scales(balance));
        let mut map = Self::shift(Square::diagonal(mesh.nu(), A::zero()));
        let (mut transfer, mut noise) = (vec![A::zero(); n * n], 0.0);
        let mut route =
            Route { region: Region::of(lambda), position: right, balance: balance.clone(), steps_left };
        route.follow(mesh, left, &mut |leg| {
            leg.cell.transfer_in(n, lambda, leg.distance, leg.balance, &mut transfer);
            map = Self::of_step(&transfer, &scales).after(&map);
            noise += leg.perturbation + leg.rounding + 2.0 * leg.least_rounding;
        })?;
        Ok((map, noise))
    }
}
