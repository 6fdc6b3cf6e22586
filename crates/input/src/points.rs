//! The states at the points that the user asked for, with a failure at an end kept to its own rows.

use titchmarsh::{Error, Failure, Result, Solver};

/// What `states` gives for the points `at`, whose doubles are `xs`. Only wrong input is an error.
pub fn by_point<P: Clone, T>(
    solver: &Solver,
    xs: &[f64],
    at: &[P],
    states: impl Fn(&[P]) -> Result<Vec<T>>,
) -> Result<Vec<std::result::Result<T, Failure>>> {
    let rows = |at: &[P]| match states(at) {
        Err(Error::Failed(failure)) => Ok(at.iter().map(|_| Err(failure.clone())).collect::<Vec<_>>()),
        found => found.map(|states| states.into_iter().map(Ok).collect()),
    };
    let group = |x: f64| [solver.left(), solver.right()].iter().position(|&end| end == x);
    let mut all = rows(at)?;
    if all.iter().any(|row| row.is_err()) && xs.iter().any(|&x| group(x) != group(xs[0])) {
        for wanted in [None, Some(0), Some(1)] {
            let members: Vec<usize> = (0..xs.len()).filter(|&k| group(xs[k]) == wanted).collect();
            let own: Vec<P> = members.iter().map(|&k| at[k].clone()).collect();
            members.into_iter().zip(rows(&own)?).for_each(|(k, row)| all[k] = row);
        }
    }
    Ok(all)
}
