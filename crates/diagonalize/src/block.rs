//! The invariant plane of a system's flow as a series: asymptotic far out, and convergent at a regular singular point.
//!
//! The rows of z are parted into m on which the plane is a graph and the rest, z_2 = K z_1. Then
//!
//! ```text
//! K′ = F_21 + F_22 K − K G,    G = F_11 + F_12 K.
//! ```
//!
//! Stage 0 is the invariant subspace of the frozen flow. Every later correction D solves the Sylvester equation
//! (L + shift) D − D G = −residual with L = F_22 − K F_12 and G from stage 0. The eigenvalues of G are the decaying
//! exponents and those of L the growing ones, so only the gaps between the two groups enter, and equal channels do no
//! harm. One Schur form of each in doubles serves all stages and, by iterative refinement, all precisions.

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Square};
use titchmarsh_operator::{Exponents, Schur};

/// The bits that one solution in doubles is relied on to gain.
const BITS_PER_PASS: u32 = 40;
/// A row of U is taken for the graph while it is within this factor of the largest.
const PREFERENCE: f64 = 30.0;

/// The entries of one Taylor coefficient of a flow, each with its row and column.
pub type Sparse<A> = Vec<(usize, usize, A)>;

/// The series of a plane, for one value of λ.
#[derive(Clone, Debug)]
pub struct BlockSeries<A> {
    size: usize,
    /// The place of each row of z among z_1 and then z_2.
    places: Vec<usize>,
    /// The rows of z_1.
    rows: Vec<usize>,
    /// F_11, F_12, F_21 and F_22 of each coefficient.
    flow: Vec<[Sparse<A>; 4]>,
    /// The coefficients of K and of G.
    graph: Vec<Square<A>>,
    closed: Vec<Square<A>>,
    /// L and G at stage 0.
    frozen: [Square<A>; 2],
    /// Q, Q* and T of their Schur forms.
    forms: Vec<[Square<A>; 3]>,
    bits: u32,
    /// The last correction.
    last: Square<A>,
}

/// The places of the rows and K, from a basis in the first half of a matrix, by elimination on its columns.
fn chart(mut basis: Square<Cx<f64>>, preference: f64) -> (Vec<usize>, Square<Cx<f64>>) {
    let (n, m) = (basis.size(), basis.size() / 2);
    let mut pivots = Vec::with_capacity(m);
    for b in 0..m {
        let size = |row: &usize| basis[(*row, b)].abs() * if *row < m { preference } else { 1.0 };
        let row = (0..n)
            .filter(|row| !pivots.contains(row))
            .max_by(|i, j| size(i).total_cmp(&size(j)))
            .unwrap_or(b);
        let inverse = basis[(row, b)].recip();
        (0..n).for_each(|i| basis[(i, b)] *= inverse);
        for other in (0..m).filter(|&other| other != b) {
            let factor = basis[(row, other)];
            (0..n).for_each(|i| basis[(i, other)] = basis[(i, other)].sub_product(factor, basis[(i, b)]));
        }
        pivots.push(row);
    }
    // In rising order, so that the basis is analytic in λ while the same rows are chosen.
    let (mut rows, mut places): (Vec<usize>, _) = ((0..n).collect(), vec![0; n]);
    rows.sort_by_key(|row| !pivots.contains(row));
    rows.iter().enumerate().for_each(|(place, &row)| places[row] = place);
    let columns: Vec<usize> =
        rows[..m].iter().filter_map(|row| pivots.iter().position(|own| own == row)).collect();
    (places, Square::from_fn(m, |a, b| basis[(rows[m + a], columns[b])]))
}

fn add_sparse_product<A: Amplitude>(sum: &mut Square<A>, sparse: &Sparse<A>, dense: &Square<A>) {
    for &(i, j, factor) in sparse {
        (0..sum.size()).for_each(|b| sum[(i, b)] = sum[(i, b)].add_product(factor, dense[(j, b)]));
    }
}

fn lifted<A: Amplitude>(matrix: &Square<Cx<f64>>) -> Square<A> {
    Square::from_fn(matrix.size(), |a, b| A::from_complex(matrix[(a, b)].map(Field::from_f64)))
}

impl<A: Amplitude> BlockSeries<A> {
    /// Stage 0 to 2^−bits, for the coefficients of a balanced flow and the exponents of the first. There is one lane.
    /// With `over_u` the plane is taken as a graph over U, however steep.
    #[inline(never)]
    pub fn new(flow: &[Sparse<A>], exponents: Exponents, over_u: bool, bits: u32) -> Option<Self> {
        let (places, graph) = chart(exponents.into_basis(), if over_u { f64::MAX } else { PREFERENCE });
        let (m, zero) = (graph.size(), Square::diagonal(graph.size(), A::zero()));
        let parted = |entries: &Sparse<A>| {
            let mut blocks: [Sparse<A>; 4] = Default::default();
            for &(i, j, value) in entries {
                blocks[2 * (places[i] / m) + places[j] / m].push((places[i] % m, places[j] % m, value));
            }
            blocks
        };
        let mut series = Self {
            size: m,
            flow: flow.iter().map(parted).collect(),
            rows: (0..2 * m).filter(|&row| places[row] < m).collect(),
            places,
            graph: vec![zero.clone(); flow.len()],
            closed: vec![zero.clone(); flow.len()],
            frozen: [zero.clone(), zero.clone()],
            forms: Vec::new(),
            bits,
            last: zero,
        };
        series.graph[0] = lifted(&graph);
        series.freeze();
        for frozen in &series.frozen {
            let form = Schur::new(Square::from_fn(m, |a, b| frozen[(a, b)].value_in(0).to_double()))?;
            let adjoint = Square::from_fn(m, |a, b| form.vectors[(b, a)].conj());
            series.forms.push([&form.vectors, &adjoint, &form.triangle].map(lifted));
        }
        for _ in 0..bits.div_ceil(BITS_PER_PASS).ilog2() + 2 {
            series.correct(0, &series.residual(0), A::zero());
            series.freeze();
        }
        Some(series)
    }

    fn freeze(&mut self) {
        self.close(0);
        let (mut growing, graph) = (Square::diagonal(self.size, A::zero()), &self.graph[0]);
        self.flow[0][3].iter().for_each(|&(i, j, value)| growing[(i, j)] += value);
        for &(i, j, value) in &self.flow[0][1] {
            (0..self.size).for_each(|a| growing[(a, j)] = growing[(a, j)].sub_product(graph[(a, i)], value));
        }
        self.frozen = [growing, self.closed[0].clone()];
    }

    /// Brings coefficient k of G up to date.
    #[inline(never)]
    fn close(&mut self, k: usize) {
        let mut sum = Square::diagonal(self.size, A::zero());
        self.flow[k][0].iter().for_each(|&(i, j, value)| sum[(i, j)] += value);
        (0..=k).for_each(|j| add_sparse_product(&mut sum, &self.flow[j][1], &self.graph[k - j]));
        self.closed[k] = sum;
    }

    /// Coefficient k of the right side of Riccati's equation.
    #[inline(never)]
    fn residual(&self, k: usize) -> Square<A> {
        let mut sum = Square::diagonal(self.size, A::zero());
        self.flow[k][2].iter().for_each(|&(i, j, value)| sum[(i, j)] += value);
        for j in 0..=k {
            add_sparse_product(&mut sum, &self.flow[j][3], &self.graph[k - j]);
            sum = &sum - &(&self.graph[j] * &self.closed[k - j]);
        }
        sum
    }

    /// Solves (L + shift) D − D G = R in the Schur forms, column by column.
    #[inline(never)]
    fn sylvester(&self, right: &Square<A>, shift: A) -> Square<A> {
        let ([q_l, adjoint_l, t_l], [q_g, adjoint_g, t_g]) = (&self.forms[0], &self.forms[1]);
        let mut y = adjoint_l * &(right * q_g);
        for b in 0..self.size {
            for a in (0..self.size).rev() {
                let sum = (0..b).fold(y[(a, b)], |sum, c| sum.add_product(y[(a, c)], t_g[(c, b)]));
                let sum = (a + 1..self.size).fold(sum, |sum, c| sum.sub_product(t_l[(a, c)], y[(c, b)]));
                y[(a, b)] = sum / (t_l[(a, a)] + shift - t_g[(b, b)]);
            }
        }
        q_l * &(&y * adjoint_g)
    }

    /// Removes a residual from coefficient k of K.
    #[inline(never)]
    fn correct(&mut self, k: usize, residual: &Square<A>, shift: A) {
        let (mut change, [growing, decaying]) = (self.sylvester(residual, shift), &self.frozen);
        let is_double = self.bits < f64::MANTISSA_DIGITS;
        for _ in 1..if is_double { 1 } else { self.bits.div_ceil(BITS_PER_PASS) } + u32::from(A::HAS_SLOPE) {
            let image = &(&(growing * &change) - &(&change * decaying)) + &change.scale(shift);
            change = &change + &self.sylvester(&(residual - &image), shift);
        }
        self.graph[k] = &self.graph[k] - &change;
        self.last = change;
    }

    /// The norm of the last correction.
    pub fn last(&self) -> A::Part {
        self.last.square().root()
    }

    /// The repeated diagonalization, with a stage for each later coefficient of a flow in (x − X) · rate. Stage m
    /// corrects the coefficients m, …, 0 of K, as in the scalar series.
    #[inline(never)]
    pub fn diagonalize(&mut self, rate: A) {
        for stage in 1..self.flow.len() {
            (0..=stage).for_each(|k| self.close(k));
            for k in (0..=stage).rev() {
                let mut residual = self.residual(k);
                if k < stage {
                    residual = &residual - &self.graph[k + 1].scale(rate.mul_count(k + 1));
                }
                self.correct(k, &residual, A::zero());
            }
        }
    }

    /// Sums the series at x = 0 for a flow in powers of exp(−x/root). Returns the norm of each term after the first.
    #[inline(never)]
    pub fn sum_powers(&mut self, root: usize) -> Vec<A::Part> {
        let (mut sizes, mut sum) = (Vec::new(), self.graph[0].clone());
        for k in 1..self.flow.len() {
            self.close(k);
            self.correct(k, &self.residual(k), A::from_f64(k as f64).div_count(root));
            self.close(k);
            sum = &sum + &self.graph[k];
            sizes.push(self.last());
        }
        self.graph[0] = sum;
        sizes
    }

    /// The norm of K.
    pub fn norm(&self) -> A::Part {
        self.graph[0].square().root()
    }

    /// The row in which solution b is one, and the others are zero.
    pub fn row(&self, b: usize) -> usize {
        self.rows[b]
    }

    /// Entry j of solution b.
    pub fn entry(&self, j: usize, b: usize) -> A {
        match self.places[j].checked_sub(self.size) {
            Some(a) => self.graph[0][(a, b)],
            None => A::from_f64(f64::from(self.places[j] == b)),
        }
    }
}

/// For y″ = x y the series of y′/y is −√x − 1/(4x) + 5/(32 x^(5/2)) − 15/(64 x⁴) + … (DLMF §9.7).
#[test]
fn two_equal_channels_give_the_series_of_the_airy_function() {
    let one = Cx::<f64>::one();
    let mut flow = vec![Vec::new(); 4];
    flow[0] = vec![(0, 3, one), (1, 2, one), (2, 1, one.scale(100.0)), (3, 0, one.scale(100.0))];
    flow[1] = vec![(2, 1, one), (3, 0, one)];
    let mut frozen = Square::diagonal(4, Cx::zero());
    flow[0].iter().for_each(|&(i, j, value)| frozen[(i, j)] = value);
    let exponents = Exponents::new(&frozen, &[1.0; 4]).expect("two decay");
    let mut series = BlockSeries::new(&flow, exponents, false, 52).expect("a gap");
    series.diagonalize(one);
    let expected = -10.0 - 0.25e-2 + 5.0 / 32.0 * 1e-5 - 15.0 / 64.0 * 1e-8;
    assert!((series.entry(3, 0).re - expected).abs() < 1e-11 && series.entry(2, 0).abs() < 1e-14);
}
