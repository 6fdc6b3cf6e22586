//! The angles between two planes of real solutions, and the winding of one plane along x.
//!
//! An orthonormal frame (U; V) of real solutions makes the unitary matrix V + iU. At order 2 its argument is
//! Prüfer's angle. In general it is O diag(exp iθ) Õ with O and Õ real, and the plane has ν angles θ modulo π.
//! Their sum is the argument of the determinant, which can be followed continuously.

use std::f64::consts::{PI, TAU};

use titchmarsh_numbers::{Cx, Field, Lu, Real, Square};
use titchmarsh_operator::Schur;
use titchmarsh_transport::{Balance, Frame, Weights};
use titchmarsh_weyl::Stride;

use crate::frames::{adjoint, dot};

/// Jacobi's method doubles its digits with each sweep.
const SWEEPS: usize = 24;

/// One angle φ between a left and a right plane.
#[derive(Clone, Debug)]
pub(super) struct Angle<S> {
    /// φ, from −π/2 to π/2.
    pub angle: f64,
    /// sin φ.
    pub sine: S,
    /// The coefficients of the unit solution in each plane that make this angle.
    pub vectors: [Vec<S>; 2],
}

impl<S: Real> Angle<S> {
    /// φ from −margin to π − margin.
    pub(super) fn lifted(&self, margin: f64) -> f64 {
        if self.angle < -margin { self.angle + PI } else { self.angle }
    }
}

/// The eigenvectors of a symmetric matrix, by Jacobi's rotations.
fn eigenvectors<S: Real>(mut matrix: Square<S>) -> Square<S> {
    let (size, least) = (matrix.size(), (matrix.square() + S::one()).sqrt() * S::epsilon());
    let mut vectors = Square::diagonal(size, S::one());
    for _ in 0..SWEEPS {
        let mut is_diagonal = true;
        for (a, b) in (0..size).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let coupling = matrix[(a, b)] + matrix[(b, a)];
            if !(coupling.abs() > least) {
                continue;
            }
            is_diagonal = false;
            let cotangent = (matrix[(b, b)] - matrix[(a, a)]) / coupling;
            let tangent = (cotangent.abs() + (cotangent * cotangent + S::one()).sqrt()).recip();
            let cosine = (tangent * tangent + S::one()).sqrt().recip();
            let sine = if cotangent < S::zero() { -tangent } else { tangent } * cosine;
            let turn = |x: S, y: S| (cosine * x - sine * y, sine * x + cosine * y);
            for k in 0..size {
                (matrix[(k, a)], matrix[(k, b)]) = turn(matrix[(k, a)], matrix[(k, b)]);
                (vectors[(k, a)], vectors[(k, b)]) = turn(vectors[(k, a)], vectors[(k, b)]);
            }
            for k in 0..size {
                (matrix[(a, k)], matrix[(b, k)]) = turn(matrix[(a, k)], matrix[(b, k)]);
            }
        }
        if is_diagonal {
            break;
        }
    }
    vectors
}

/// The angles of the unitary matrix C + iS.
pub(super) fn angles<S: Real>(c: &Square<S>, s: &Square<S>) -> Vec<Angle<S>> {
    let nu = c.size();
    if let ([c], [s]) = (c.entries(), s.entries()) {
        let sign = if *c < S::zero() { -S::one() } else { S::one() };
        let (cosine, sine) = (sign * *c, sign * *s);
        return vec![Angle {
            angle: sine.to_f64().atan2(cosine.to_f64()),
            sine,
            vectors: [vec![S::one()], vec![sign]],
        }];
    }
    // (C + tS)⁻¹ (S − tC) is symmetric, with the eigenvalues tan(φ − atan t). Of ν + 1 turns one has no pole.
    let mut tangents = (0..=nu).map(|k| {
        let (sine, cosine) = (PI * k as f64 / (nu + 1) as f64).sin_cos();
        let (sine, cosine) = (S::from_f64(sine), S::from_f64(cosine));
        &(&c.scale(cosine) + &s.scale(sine)).inverse() * &(&s.scale(cosine) - &c.scale(sine))
    });
    let is_tame = |tangent: &Square<S>| tangent.square().to_f64() <= ((nu + 1).pow(2) * nu) as f64;
    let vectors = tangents.find(is_tame).map_or_else(|| Square::diagonal(nu, S::one()), eigenvectors);
    let (real, imaginary) = (c * &vectors, s * &vectors);
    let angle = |j: usize| {
        let column = |matrix: &Square<S>| matrix.entries()[j * nu..][..nu].to_vec();
        let product = |a: &[S], b: &[S]| dot(a.iter().copied(), b);
        let (u, v) = (column(&real), column(&imaginary));
        let longer = if product(&u, &u) >= product(&v, &v) { &u } else { &v };
        let length = product(longer, longer).sqrt();
        let length = if product(longer, &u) < S::zero() { -length } else { length };
        let right: Vec<S> = longer.iter().map(|&entry| entry / length).collect();
        let (cosine, sine) = (product(&right, &u), product(&right, &v));
        Angle { angle: sine.to_f64().atan2(cosine.to_f64()), sine, vectors: [column(&vectors), right] }
    };
    (0..nu).map(angle).collect()
}

/// The angles by which one frame is ahead of another. Both are real and orthonormal in `balance`.
pub(super) fn between<S: Real>(
    left: &Frame<Cx<S>>,
    right: &Frame<Cx<S>>,
    balance: &Balance,
) -> Vec<Angle<S>> {
    let (nu, n) = (left.nu(), 2 * left.nu());
    let form = |partner: &dyn Fn(usize) -> (usize, f64)| {
        Square::from_fn(nu, |a, b| {
            let term = |j: usize| {
                let (k, factor) = partner(j);
                right.basis[a * n + k].re * left.basis[b * n + j].re * S::from_f64(factor)
            };
            (0..n).map(term).fold(S::zero(), |sum, term| sum + term)
        })
    };
    angles(&form(&|j| (j, balance.weight(n, j))), &form(&|j| (n - 1 - j, if j < nu { 1.0 } else { -1.0 })))
}

/// The plane U = 0, whose angles are zero.
pub(super) fn vertical<S: Real>(nu: usize, balance: &Balance) -> Frame<Cx<S>> {
    let mut frame = Frame::new(nu);
    (0..nu).for_each(|a| frame.basis[2 * nu * (a + 1) - 1 - a] = Cx::from_f64(balance.of_u[a].sqrt()));
    frame
}

/// The reach of steps on which the argument of the determinant changes by less than π.
pub(super) fn winding_reach(nu: usize) -> f64 {
    1.0 / nu as f64
}

/// The reach of the steps of a system, whatever its size. See [`Winding::step_coupled`].
pub(super) const SYSTEM_REACH: f64 = 0.5;
/// The norm of a system's flow over such a step is brought below this, which is less than π/√8.
const SYSTEM_TURN: f64 = 1.1;

/// The continuous argument of det(V + iU), where U and V are weighted as in a [`Balance`].
#[derive(Clone, Debug)]
pub(super) struct Winding {
    nu: usize,
    total: f64,
    basis: Vec<Cx<f64>>,
    weights: Weights,
    /// The argument modulo 2π.
    phase: f64,
    /// For one real solution the zeros of U are counted instead, which allows longer steps. This is the
    /// direction of x, or zero if they are not.
    by_zeros: f64,
    gauge: i32,
}

impl Winding {
    /// Starts with the argument `total`, on steps within the [`winding_reach`].
    pub(super) fn new<S: Real>(frame: &Frame<Cx<S>>, weights: Weights, total: f64) -> Self {
        let basis = frame.basis.iter().map(|entry| entry.to_double()).collect();
        let winding =
            Self { nu: frame.nu(), total, basis, weights, phase: 0.0, by_zeros: 0.0, gauge: frame.gauge };
        Self { phase: winding.argument(), ..winding }
    }

    /// The same for real solutions that move in a direction, ±1. At order 2 no step may hold two zeros.
    pub(super) fn of_real<S: Real>(
        frame: &Frame<Cx<S>>,
        weights: Weights,
        total: f64,
        direction: f64,
    ) -> Self {
        if frame.nu() > 1 {
            return Self::new(frame, weights, total);
        }
        let winding = Self { weights, ..Self::of_one(frame, direction) };
        Self { total: total - winding.prufer(), ..winding }
    }

    /// The same at order 2, with an angle from 0 to π. On the way left, U = 0 has the angle π.
    pub(super) fn of_one<S: Real>(frame: &Frame<Cx<S>>, direction: f64) -> Self {
        let basis = frame.basis.iter().map(|entry| entry.to_double()).collect();
        let total = if direction < 0.0 && frame.basis[0].re.is_zero() { PI } else { 0.0 };
        Self {
            nu: 1,
            total,
            basis,
            weights: Weights::from_elem(1.0, 1),
            phase: 0.0,
            by_zeros: direction,
            gauge: frame.gauge,
        }
    }

    /// The same with more in its total.
    pub(super) fn turned(self, angle: f64) -> Self {
        Self { total: self.total + angle, ..self }
    }

    /// The angle of the one solution, from 0 to π.
    fn prufer(&self) -> f64 {
        let (u, v) = (self.basis[0].re * self.weights[0], self.basis[1].re);
        u.abs().atan2(if self.is_upper() { v } else { -v })
    }

    fn is_upper(&self) -> bool {
        self.basis[0].re > 0.0 || self.basis[0].re == 0.0 && self.basis[1].re > 0.0
    }

    /// V + iU.
    fn matrix(&self) -> Square<Cx<f64>> {
        let n = 2 * self.nu;
        Square::from_fn(self.nu, |a, b| {
            let root = self.weights[a].sqrt();
            self.basis[b * n + n - 1 - a].scale(1.0 / root) + self.basis[b * n + a].times_i().scale(root)
        })
    }

    fn argument(&self) -> f64 {
        let (nu, mut matrix) = (self.nu, self.matrix());
        let mut determinant = Cx::<f64>::one();
        for a in 0..nu {
            let size = |row: &usize| matrix[(*row, a)].norm_sqr();
            let row = (a..nu).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(a);
            let pivot = matrix[(row, a)];
            determinant *= pivot.scale(if row == a { 1.0 } else { -1.0 } / pivot.norm_sqr().sqrt());
            (a..nu).for_each(|b| (matrix[(a, b)], matrix[(row, b)]) = (matrix[(row, b)], matrix[(a, b)]));
            for row in a + 1..nu {
                let factor = matrix[(row, a)] / pivot;
                (a + 1..nu)
                    .for_each(|b| matrix[(row, b)] = matrix[(row, b)].sub_product(factor, matrix[(a, b)]));
            }
        }
        determinant.im.atan2(determinant.re)
    }

    /// Takes up a change of less than π.
    fn follow(&mut self) {
        let phase = self.argument();
        let change = phase - std::mem::replace(&mut self.phase, phase);
        self.total += change - TAU * (change / TAU).round();
    }

    /// A change of one weight by the factor e^(2t) moves the argument by at most t.
    fn reweigh(&mut self, weights: &[f64]) {
        let changes: Weights = weights.iter().zip(&self.weights).map(|(new, old)| (new / old).ln()).collect();
        let stages = (changes.iter().map(|change| change.abs()).sum::<f64>() / 4.0).ceil().min(1e4);
        for _ in 0..stages as usize {
            (0..self.nu).for_each(|a| self.weights[a] *= (changes[a] / stages).exp());
            self.follow();
        }
    }

    /// Takes up one step.
    #[inline]
    pub(super) fn step<S: Real>(&mut self, frame: &Frame<Cx<S>>, stride: &Stride<'_>) {
        if frame.gauge != self.gauge {
            self.regauge(frame.gauge);
        }
        if self.by_zeros != 0.0 {
            let was_upper = self.is_upper();
            self.load(frame);
            self.total += if was_upper == self.is_upper() { 0.0 } else { PI * self.by_zeros };
            return;
        }
        if stride.coupled.is_some() && stride.length == 0.0 {
            return self.jump_coupled(frame);
        } else if let Some(coupled) = stride.coupled {
            let weights =
                coupled.weights_below(&stride.balance.of_u, stride.size, SYSTEM_TURN / stride.length);
            self.reweigh(&weights.repeat(self.nu / stride.nu));
            let before = self.matrix();
            self.load(frame);
            return self.step_coupled(&before);
        } else if stride.length == 0.0 {
            // A point mass shears the plane, by less than π.
            self.load(frame);
            return self.follow();
        }
        // The nearest weights for which no entry of the Hamiltonian exceeds the rate that the step allows.
        let (nu, rate) = (stride.nu, 2.0 * winding_reach(self.nu) / stride.length);
        let (mut weights, excess) = (stride.balance.of_u.clone(), (stride.rate / rate).max(1.0));
        let mut least = stride.size / rate;
        for a in 0..nu {
            weights[a] = (weights[a] / excess.powi(2 * (nu - a) as i32 - 1)).max(least);
            least = weights[a] / (rate * rate);
        }
        (nu..self.nu).for_each(|a| weights[a] = weights[a - nu]);
        self.reweigh(&weights);
        self.load(frame);
        self.follow();
    }

    /// Follows a change of the frame's gauge, with weights that leave the argument as it is.
    fn regauge(&mut self, gauge: i32) {
        let change = gauge - std::mem::replace(&mut self.gauge, gauge);
        for (half, entries) in self.basis.chunks_mut(self.nu).enumerate() {
            let factor = 1.0.scale_by_two(if half % 2 == 0 { change / 2 } else { -change / 2 });
            entries.iter_mut().for_each(|entry| *entry = entry.scale(factor));
        }
        self.weights.iter_mut().for_each(|weight| *weight = weight.scale_by_two(-change));
    }

    /// Takes up a step from W = V + iU, over which no vector W c turns by a right angle. The Hermitian part of W* times
    /// the new matrix is then positive all along, so each pivot of its elimination keeps a positive real part, and their
    /// arguments add up to the change, however many channels make that.
    fn step_coupled(&mut self, before: &Square<Cx<f64>>) {
        let (nu, mut product, mut change) = (self.nu, &adjoint(before) * &self.matrix(), 0.0);
        for a in 0..nu {
            change += product[(a, a)].im.atan2(product[(a, a)].re);
            for b in a + 1..nu {
                let factor = product[(a, b)] / product[(a, a)];
                (a + 1..nu)
                    .for_each(|i| product[(i, b)] = product[(i, b)].sub_product(factor, product[(i, a)]));
            }
        }
        (self.total, self.phase) = (self.total + change, self.phase + change);
        self.follow();
    }

    /// Takes up a point mass of channels. As it is turned on, each eigenvalue of W⁻¹ times the new matrix moves from one
    /// along a line that misses zero, and so turns by less than π.
    #[cold]
    fn jump_coupled<S: Real>(&mut self, frame: &Frame<Cx<S>>) {
        let (nu, before) = (self.nu, self.matrix());
        self.load(frame);
        let change = Square::from_fn(nu, |a, b| frame.change()[b * nu + a].to_double());
        let form = Schur::new(Lu::new(&before * &change).solve(&self.matrix()));
        let turn = form.map_or(f64::NAN, |form| (0..nu).map(|k| form.triangle[(k, k)].arg()).sum());
        (self.total, self.phase) = (self.total + turn, self.phase + turn);
        self.follow();
    }

    fn load<S: Real>(&mut self, frame: &Frame<Cx<S>>) {
        self.basis.iter_mut().zip(&frame.basis).for_each(|(kept, entry)| *kept = entry.to_double());
    }

    /// The argument in the weights of a balance.
    pub(super) fn total(mut self, balance: &Balance) -> f64 {
        self.regauge(balance.gauge);
        if self.by_zeros != 0.0 {
            self.weights.clone_from(&balance.of_u);
            return self.total + self.prufer();
        }
        self.reweigh(&balance.of_u);
        self.total
    }
}

#[test]
fn the_angles_of_a_product_of_rotations_are_found() {
    let turn = |angle: f64| {
        Square::from_fn(2, |a, b| [[angle.cos(), -angle.sin()], [angle.sin(), angle.cos()]][a][b])
    };
    for expected in [[-1.2, 0.3], [1e-9, 1.5], [0.7, 0.7]] {
        let part = |f: fn(f64) -> f64| {
            &(&turn(0.4) * &Square::from_fn(2, |a, b| if a == b { f(expected[a]) } else { 0.0 })) * &turn(2.1)
        };
        let mut found: Vec<_> =
            angles(&part(f64::cos), &part(f64::sin)).iter().map(|angle| angle.angle).collect();
        found.sort_by(f64::total_cmp);
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-14),
            "{found:?}"
        );
    }
}
