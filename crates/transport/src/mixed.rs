//! The transfer matrix in extended precision, with its last Taylor terms in doubles.
//!
//! A term that is below the working precision times 2^[`DOUBLE_BITS`] needs no more bits than a double has, and no
//! more of the terms that it is made from. The work of a term grows with its index, so these are most of the work.

use titchmarsh_numbers::{Amplitude, Cx, Dual, Field, Packed, Real, rough_log2};

use crate::{Algebra, AtPoint, Piece, Series};

/// The bits of a double, less eight for the rounding of the sums. That leaves the error of all these terms far below
/// the first one that is dropped, since the same recurrence on sizes bounds how errors spread.
const DOUBLE_BITS: u32 = 45;
/// Coefficients within two to this power of one leave their products in the range of doubles.
const RANGE: f64 = 400.0;

impl<T: Real> Piece<T> {
    /// The matrix, by rows, to 2^−bits, for μ = λ − shift within a distance of zero.
    pub(crate) fn transfer_to<A>(&self, mu: A, distance: f64, bits: u32) -> Vec<A>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (terms, algebra, square) = (self.terms(distance, bits), AtPoint(mu), 2 * self.nu * self.nu);
        let rounded = self.rounded();
        let head = rounded.as_ref().map_or(terms, |_| self.head(distance, bits).min(terms));
        let mut z = vec![[A::zero(); 2]; (head + 3) * square];
        let (known, rest) = z.split_at_mut((head + 1) * square);
        self.expand_in(self.nu, &algebra, known);
        if let Some(piece) = rounded.filter(|_| head < terms) {
            let narrow =
                |a: &A| Dual { value: a.value_in(0).to_double(), slope: a.slope().value_in(0).to_double() };
            let widen = |z: Cx<f64>| Cx::new(A::Part::from_f64(z.re), A::Part::from_f64(z.im));
            let known: Vec<_> = known.as_flattened().iter().map(narrow).collect();
            let sums = match A::HAS_SLOPE {
                true => piece.tail(narrow(&mu), &known, terms, |a| a, |a| a),
                false => piece.tail(narrow(&mu), &known, terms, |a| a.value, Dual::from_complex),
            };
            for (entry, sum) in rest.as_flattened_mut().iter_mut().zip(sums) {
                *entry = A::from_complex(widen(sum.value)).with_slope(widen(sum.slope));
            }
        }
        self.summed(self.nu, &algebra, &mut z).to_vec()
    }

    /// The last term that needs more bits than a double has.
    pub(crate) fn head(&self, distance: f64, bits: u32) -> usize {
        let bits = bits - DOUBLE_BITS;
        let trim = |series: &Series<T>| {
            let least =
                series.iter().map(|term| term.1.magnitude()).fold(0.0, f64::max).scale_by_two(-(bits as i32));
            series.iter().rev().find(|term| term.1.magnitude() >= least).map_or(0, |term| term.0)
        };
        let longest = self.lower.iter().chain([&self.weight]).chain(&self.leading).map(trim).max();
        self.terms_beyond(longest.unwrap_or(0), distance, bits)
    }

    /// The matrix, by rows, where a second algebra on the same entries takes the terms after the head.
    #[inline(always)]
    pub(crate) fn transfer_in_two<'a, G: Algebra<T>, const C: usize>(
        &self,
        nu: usize,
        (exact, rough): (&G, &impl Algebra<T, Entry = G::Entry>),
        [head, terms]: [usize; 2],
        room: &'a mut Vec<[G::Entry; C]>,
    ) -> &'a [G::Entry] {
        let (square, terms) = (4 * nu * nu / C, terms.max(head + 2));
        room.resize(room.len().max((terms + 1) * square), [exact.constant(0.0); C]);
        let z = &mut room[..(terms + 1) * square];
        self.expand_in(nu, exact, &mut z[..(head + 1) * square]);
        self.continue_in(nu, rough, z, head + 1);
        // Two terms take the sums of the later ones with their parity.
        let entries = z.as_flattened_mut();
        for place in (C * (head + 3) * square..entries.len()).rev() {
            let earlier = place - 2 * C * square;
            entries[earlier] = rough.add_times(entries[earlier], entries[place], T::one());
        }
        self.summed(nu, exact, &mut z[..(head + 3) * square])
    }

    /// The piece in doubles, if it lies well within their range.
    fn rounded(&self) -> Option<Piece<f64>> {
        let round = |series: &Series<T>| {
            let term = |&(lag, c): &(usize, T)| Some((lag, c.to_f64())).filter(|term| in_range(term.1));
            series.iter().map(term).collect::<Option<Series<f64>>>()
        };
        Some(Piece {
            nu: self.nu,
            root: self.root,
            step: 1.0,
            lower: self.lower.iter().map(round).collect::<Option<_>>()?,
            weight: round(&self.weight)?,
            leading: self.leading.as_ref().map_or(Some(None), |series| round(series).map(Some))?,
        })
    }
}

fn in_range(value: f64) -> bool {
    rough_log2(value.abs()).abs() < RANGE
}

impl Piece<f64> {
    /// Continues the Taylor coefficients in the amplitude `D`. Gives two more in place of all those: the sums of the
    /// ones with the parity of each.
    #[inline(never)]
    fn tail<D: Amplitude<Part = f64>>(
        &self,
        mu: Dual<f64>,
        known: &[Dual<f64>],
        terms: usize,
        from: fn(Dual<f64>) -> D,
        to: fn(D) -> Dual<f64>,
    ) -> Vec<Dual<f64>> {
        let square = 4 * self.nu * self.nu;
        let mut z = vec![[D::zero(); 2]; (terms + 1) * square / 2];
        z.as_flattened_mut().iter_mut().zip(known).for_each(|(entry, &a)| *entry = from(a));
        self.continue_in(self.nu, &AtPoint(from(mu)), &mut z, known.len() / square);
        let mut sums = vec![D::zero(); 2 * square];
        for two in z.as_flattened()[known.len()..].chunks(2 * square).rev() {
            sums.iter_mut().zip(two).for_each(|(sum, &term)| *sum += term);
        }
        sums.into_iter().map(to).collect()
    }
}

/// For q = 1/(1 − r s)², against the same recurrence in extended precision throughout.
#[test]
fn the_terms_in_doubles_cost_no_bit() {
    use titchmarsh_numbers::Wide;
    use titchmarsh_operator::Role;
    type T = Wide<4>;
    let mut random = fastrand::Rng::with_seed(3);
    for (nu, bits) in [(1, 64), (1, 100), (2, 64), (2, 180), (3, 80)] {
        let ratio = T::from_f64(0.05 + 0.2 * random.f64());
        let q: Vec<T> = (0..120).map(|k| ratio.powi(k).mul_count(k as usize + 1)).collect();
        let series = [(Role::Lower(0), 0, &q[..])].into_iter();
        let piece = Piece::new(nu, series, T::one(), None, T::zero(), Some(bits));
        let mu = Dual::variable(Cx::new(T::from_f64(3.0 * random.f64()), T::from_f64(random.f64())));
        let exact = piece.transfer(&AtPoint(mu), 150);
        for (entry, exact) in piece.transfer_to(mu, 4.0, bits + 4).into_iter().zip(exact) {
            let miss = (entry.value - exact.value).abs() + (entry.slope - exact.slope).abs();
            assert!(miss.log2_abs() < 2.0 - f64::from(bits), "{nu} {bits} {}", miss.log2_abs());
        }
    }
}
