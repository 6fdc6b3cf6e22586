//! A long product, taken in pairs.
//!
//! Each product of ball matrices overstates its radius by some factor. From left to right that factor would
//! be raised to the number of steps; in a balanced tree, only to its logarithm.

/// Something that describes an interval, and can be joined with the next.
pub(crate) trait Join: Clone {
    /// `None` if the balls are too wide.
    fn join(&self, next: &Self) -> Option<Self>;
}

/// The products of 2^k consecutive factors, one for each binary digit of their number.
#[derive(Clone)]
pub(crate) struct Tree<T> {
    products: Vec<T>,
    count: usize,
}

impl<T: Join> Tree<T> {
    pub fn new() -> Self {
        Self { products: Vec::new(), count: 0 }
    }

    pub fn push(&mut self, mut factor: T) -> Option<()> {
        for _ in 0..self.count.trailing_ones() {
            factor = self.products.pop()?.join(&factor)?;
        }
        self.products.push(factor);
        self.count += 1;
        Some(())
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Whether it is time to look at the whole again: after about a tenth more factors.
    pub fn is_due(&self) -> bool {
        self.count > 0 && self.count.trailing_zeros() + 3 >= self.count.ilog2()
    }

    pub fn whole(&self) -> Option<T> {
        let (last, earlier) = self.products.split_last()?;
        earlier.iter().rev().try_fold(last.clone(), |later, first| first.join(&later))
    }
}
