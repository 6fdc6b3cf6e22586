//! One computation for many values of a parameter.

use std::collections::VecDeque;
use std::fmt::Display;

use rayon::prelude::*;

use crate::{Problem, Result};

/// The values that are in hand at a time, for each thread.
const PER_THREAD: usize = 8;

impl Problem {
    /// What `compute` gives for each value of a named parameter, in order. The parameters that were set in terms of
    /// it follow it. A few values at a time are computed as they are taken, on the caller's rayon pool.
    ///
    /// ```
    /// let hydrogen = titchmarsh::Problem::new(2, "l*(l+1)/x^2 - 2/x")?;
    /// let lowest = hydrogen.scan("l", 0..3, |problem| problem.solver().build()?.eigenvalues(0..1)?.next().expect("an item"));
    /// for (l, level) in lowest.enumerate() {
    ///     assert!((level?.value + 1.0 / ((l + 1) * (l + 1)) as f64).abs() < 1e-12);
    /// }
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn scan<T: Send>(
        &self,
        name: &str,
        values: impl IntoIterator<Item = impl Display>,
        compute: impl Fn(&Problem) -> Result<T> + Sync,
    ) -> impl Iterator<Item = Result<T>> {
        let (mut values, mut ready) = (values.into_iter().map(|value| value.to_string()), VecDeque::new());
        std::iter::from_fn(move || {
            if ready.is_empty() {
                let next: Vec<_> = values.by_ref().take(PER_THREAD * rayon::current_num_threads()).collect();
                ready.par_extend(
                    next.par_iter().with_max_len(1).map(|value| compute(&self.with_value(name, value)?)),
                );
            }
            ready.pop_front()
        })
    }
}
