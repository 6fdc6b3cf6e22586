//! The matrices of Algorithm 6.2 with their coefficients rounded to doubles, ready to evaluate.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use crate::exact::Exact;
use crate::matrices::Matrices;
use crate::monomial::Monomial;

/// ω_1 to ω_n of (3.2). Those on an axis are exact, so that a real part that should vanish does.
pub fn roots_of_unity(n: usize) -> Vec<Complex64> {
    let root = |k: usize| {
        let quarter = (8 * k + n) / (2 * n);
        let rest = (4.0 * k as f64 - (quarter * n) as f64) / (4 * n) as f64;
        Complex64::cis(TAU * rest) * Complex64::I.powu(quarter as u32)
    };
    (0..n).map(root).collect()
}

/// One matrix: for each term its place in the table of monomials and its power of C, then its diagonal.
/// Terms with the same power stand together, the smallest first.
#[derive(Clone, Debug)]
pub(crate) struct Rounded {
    terms: Vec<(u32, u32)>,
    diagonals: Vec<f64>,
}

/// All the matrices, over one table of monomials.
#[derive(Clone, Debug)]
pub struct Evaluator {
    pub(crate) roots: Vec<Complex64>,
    /// After the monomial 1, each is an earlier one times some u_k.
    products: Vec<(u32, u8)>,
    /// S_m and Q^(−1/n) P_m′.
    pub(crate) steps: Vec<[Rounded; 2]>,
}

struct Table {
    places: FxHashMap<Monomial, u32>,
    products: Vec<(u32, u8)>,
}

impl Table {
    fn place(&mut self, monomial: Monomial) -> u32 {
        let Some((k, _)) = monomial.factors().next() else { return 0 };
        if let Some(&place) = self.places.get(&monomial) {
            return place;
        }
        let parent = self.place(monomial.without(k));
        self.products.push((parent, k as u8));
        self.places.insert(monomial, self.products.len() as u32);
        self.products.len() as u32
    }

    fn round(&mut self, matrix: &Exact) -> Rounded {
        let mut rounded = Rounded { terms: Vec::new(), diagonals: Vec::new() };
        let mut terms: Vec<_> = matrix.terms.iter().rev().collect();
        terms.sort_by_key(|term| matrix.shift(term));
        for term in terms {
            rounded.terms.push((self.place(term.monomial), matrix.shift(term) as u32));
            let denominator = matrix.denominator(term).to_f64().value();
            rounded.diagonals.extend(term.diagonal.iter().map(|c| c.to_f64().value() / denominator));
        }
        rounded
    }
}

impl Evaluator {
    /// Rounds the matrices.
    pub fn new(matrices: &Matrices) -> Self {
        let mut table = Table { places: FxHashMap::default(), products: Vec::new() };
        let steps =
            matrices.steps.iter().map(|step| [table.round(&step.s), table.round(&step.slope)]).collect();
        Self { roots: roots_of_unity(matrices.order), products: table.products, steps }
    }

    /// S_m and Q^(−1/n) P_m′ for each m < M, from u_k = Q^(−k/n) p^(k) for k < M.
    ///
    /// In the Fourier basis each is a sum of terms dg(c) C^s. For each of these `take` is given m − 1, then 0 for
    /// S_m or 1 for the slope, then s and c.
    pub fn diagonals(&self, u: &[Complex64], mut take: impl FnMut(usize, usize, usize, &[Complex64])) {
        let (n, monomials) = (self.roots.len(), self.monomials(u));
        let mut sums = vec![Complex64::ZERO; n];
        for (step, pair) in self.steps.iter().enumerate() {
            for (which, matrix) in pair.iter().enumerate() {
                let mut diagonals = matrix.diagonals.chunks_exact(n);
                for terms in matrix.terms.chunk_by(|a, b| a.1 == b.1) {
                    sums.fill(Complex64::ZERO);
                    for (&(place, _), diagonal) in terms.iter().zip(&mut diagonals) {
                        let monomial = monomials[place as usize];
                        sums.iter_mut().zip(diagonal).for_each(|(sum, c)| *sum += monomial * c);
                    }
                    take(step, which, terms[0].1 as usize, &sums);
                }
            }
        }
    }

    pub(crate) fn monomials(&self, u: &[Complex64]) -> Vec<Complex64> {
        let mut values = Vec::with_capacity(self.products.len() + 1);
        values.push(Complex64::ONE);
        for &(parent, k) in &self.products {
            values.push(values[parent as usize] * u[usize::from(k)]);
        }
        values
    }

    /// The entry (j, j + offset) of Ω⁻¹ dg(c) Ω, which is the same for every j.
    fn circulant(&self, diagonal: impl Iterator<Item = Complex64>, offset: usize) -> Complex64 {
        let n = self.roots.len();
        diagonal.enumerate().map(|(l, c)| c * self.roots[l * offset % n]).sum::<Complex64>() / n as f64
    }

    /// For each offset, a bound on the entries (j, j + offset), from bounds on the monomials.
    pub(crate) fn moduli(&self, matrix: &Rounded, monomials: &[Complex64]) -> Vec<f64> {
        let terms = matrix.terms.iter().zip(matrix.diagonals.chunks(self.roots.len()));
        let bound = |offset| {
            let modulus = |(&(place, _), diagonal): (&(u32, u32), &[f64])| {
                self.circulant(diagonal.iter().map(Complex64::from), offset).norm()
                    * monomials[place as usize].re
            };
            terms.clone().map(modulus).sum()
        };
        (0..self.roots.len()).map(bound).collect()
    }
}
