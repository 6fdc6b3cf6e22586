//! Where each coefficient of a system stands in the matrix F of z′ = F z, for z = (U_1, …, U_m, V_m, …, V_1).
//!
//! With H = λ A + B, that is U′ = H_VU U + H_VV V and V′ = −H_UU U − H_UV V.

use titchmarsh_numbers::{Amplitude, Square};

/// One coefficient's part in one entry of F.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    /// The row of F.
    pub row: usize,
    /// The column of F.
    pub column: usize,
    /// The index of the coefficient.
    pub term: usize,
    /// The constant that multiplies it, which is exact.
    pub factor: f64,
    /// Whether λ multiplies it too.
    pub has_lambda: bool,
}

/// The constant matrices of a system.
#[derive(Clone, Debug)]
pub struct Hamiltonian {
    /// m, the number of entries of U.
    pub size: usize,
    /// N, if the system is Σ (−1)^k (p_k y^(k))^(k) = λ w y for N channels. Entry c of U_k is then entry k N + c of U.
    pub channels: Option<usize>,
    /// By rows, and then by columns.
    pub elements: Vec<Element>,
}

impl Element {
    /// The part of a coefficient in entry (i, j) of A or B, with indices into Y = (U; V) of 2 `size` entries.
    pub fn of(size: usize, (i, j): (usize, usize), term: usize, factor: f64, has_lambda: bool) -> Self {
        let place = |k: usize| if k < size { k } else { 3 * size - 1 - k };
        let factor = if i < size { -factor } else { factor };
        Self { row: 2 * size - 1 - place(i), column: place(j), term, factor, has_lambda }
    }

    /// Its row and column in H, with indices into Y, and its factor there.
    pub fn in_hamiltonian(&self, size: usize) -> (usize, usize, f64) {
        let place = |k: usize| if k < size { k } else { 3 * size - 1 - k };
        let factor = if self.row < size { self.factor } else { -self.factor };
        (place(2 * size - 1 - self.row), place(self.column), factor)
    }
}

impl Hamiltonian {
    /// The system of these elements, in any order.
    pub fn new(size: usize, channels: Option<usize>, mut elements: Vec<Element>) -> Self {
        elements.sort_by_key(|element| (element.row, element.column));
        Self { size, channels, elements }
    }

    /// The system in −x, for the state with the signs (−1)^j.
    pub(crate) fn reflected(&self) -> Self {
        let signed = |own: &Element| Element {
            factor: if (own.row + own.column).is_multiple_of(2) { -own.factor } else { own.factor },
            ..*own
        };
        Self { elements: self.elements.iter().map(signed).collect(), ..*self }
    }

    /// Half the order of the equation for channels, and else 1.
    pub fn half_order(&self) -> usize {
        self.channels.map_or(1, |count| self.size / count)
    }

    /// Whether λ stands only beside U, as it does for channels.
    pub fn weighs_u_only(&self) -> bool {
        self.elements.iter().all(|own| !own.has_lambda || own.row >= self.size && own.column < self.size)
    }

    /// What a change of every coefficient by one does to the flow, for |λ| = `modulus`, in a norm with these weights of U.
    pub fn sensitivity(&self, of_u: &[f64], modulus: f64) -> f64 {
        let root =
            |j: usize| if j < self.size { of_u[j] } else { of_u[2 * self.size - 1 - j].recip() }.sqrt();
        let part = |own: &Element| {
            own.factor.abs() * root(own.row) / root(own.column) * if own.has_lambda { modulus } else { 1.0 }
        };
        self.elements
            .chunk_by(|a, b| a.row == b.row)
            .map(|row| row.iter().map(part).sum())
            .fold(0.0, f64::max)
    }

    /// The elements of each entry of F that has any.
    pub fn entries(&self) -> impl Iterator<Item = &[Element]> {
        self.elements.chunk_by(|a, b| (a.row, a.column) == (b.row, b.column))
    }

    /// F at λ, for these values of the coefficients.
    pub fn flow<A: Amplitude>(&self, lambda: A, value: impl Fn(usize) -> f64) -> Square<A> {
        let mut flow = Square::diagonal(2 * self.size, A::zero());
        for element in &self.elements {
            let part = A::from_f64(element.factor * value(element.term));
            flow[(element.row, element.column)] += if element.has_lambda { part * lambda } else { part };
        }
        flow
    }

    /// The diagonal block of A or of B that has `count` rows from `first` on. `part` gives what a coefficient
    /// adds, from its index and its factor.
    pub fn block(
        &self,
        of_lambda: bool,
        (first, count): (usize, usize),
        part: impl Fn(usize, f64) -> f64,
    ) -> Square<f64> {
        let (mut block, rows) = (Square::diagonal(count, 0.0), first..first + count);
        for element in self.elements.iter().filter(|element| element.has_lambda == of_lambda) {
            let (i, j, factor) = element.in_hamiltonian(self.size);
            if rows.contains(&i) && rows.contains(&j) {
                block[(i - first, j - first)] += part(element.term, factor);
            }
        }
        block
    }
}
