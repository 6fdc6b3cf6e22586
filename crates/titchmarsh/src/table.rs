//! A function that is known by a table.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use titchmarsh_formula::{Decimals, Spline, short};

use crate::{Error, Result};

/// The most rows of a table.
const MAX_ROWS: usize = 10_000_000;
/// The highest degree of a piece that is given.
const MAX_DEGREE: usize = 20;
/// The greatest size of a number, which leaves room for the differences of a spline.
const LARGEST: f64 = 1e250;

/// The curve through the points of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Straight lines.
    Linear,
    /// The cubic spline with the not-a-knot condition, as in SciPy.
    #[default]
    Cubic,
    /// The quintic spline with that condition.
    Quintic,
}

impl Interpolation {
    pub(crate) fn degree(self) -> usize {
        2 * self as usize + 1
    }
}

impl fmt::Display for Interpolation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["linear", "cubic", "quintic"][*self as usize])
    }
}

impl FromStr for Interpolation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known = [Self::Linear, Self::Cubic, Self::Quintic]
            .into_iter()
            .find(|own| own.to_string() == text.to_lowercase());
        known.ok_or_else(|| {
            Error::argument(format!("the interpolation must be linear, cubic or quintic, and is {text:?}"))
        })
    }
}

/// Points, or polynomial pieces, for [`Problem::table`](crate::Problem::table). It is cheap to clone, and its clones share
/// their splines. Each double stands for the shortest decimal that prints it.
#[derive(Clone, Debug)]
pub struct Table {
    linear: Spline,
    /// Those of the degrees 1, 3, 5 and 7.
    splines: Arc<[OnceLock<Spline>; 4]>,
    /// What the reader of its file has to say.
    pub(crate) notes: Arc<[String]>,
}

/// Refuses numbers that are not finite, and knots that do not rise once they are multiplied by a sign.
fn check(x: &[f64], sign: f64, name: &str, numbers: &[f64]) -> Result<()> {
    let wild = |(name, values): (&str, &[f64])| {
        let index = values.iter().position(|value| !(value.abs() <= LARGEST))?;
        Some(format!(
            "{name}[{index}] is {}, and must be finite and at most {LARGEST:e} in size",
            short(values[index])
        ))
    };
    let fault = if x.len() < 2 {
        format!("a table needs two points or more, and this has {}", x.len())
    } else if x.len() > MAX_ROWS {
        format!("a table of {} rows is past the limit of {MAX_ROWS}", x.len())
    } else if let Some(fault) = [("x", x), (name, numbers)].into_iter().find_map(wild) {
        fault
    } else if let Some(i) = x.windows(2).position(|pair| !(sign * (pair[1] - pair[0]) > 0.0)) {
        let (before, here) = (short(x[i]), short(x[i + 1]));
        format!("x[{}] is {here} and follows {before}; sort the points by x, and give each x once", i + 1)
    } else {
        return Ok(());
    };
    Err(Error::Argument(fault))
}

impl Table {
    /// The points (x, y), with x rising or falling.
    pub fn new(x: &[f64], y: &[f64]) -> Result<Self> {
        Self::of_decimals(x.to_vec().into(), y.to_vec().into(), Vec::new())
    }

    /// A piecewise polynomial, which no [`Interpolation`] changes. Between the rising `x[i]` and `x[i + 1]` it has the i-th
    /// row of `coefficients`, for rising powers of the distance from `x[i]`. The rows are equally long, and follow each other.
    pub fn of_pieces(x: &[f64], coefficients: &[f64]) -> Result<Self> {
        check(x, 1.0, "coefficients", coefficients)?;
        let (count, pieces) = (coefficients.len(), x.len() - 1);
        if count % pieces != 0 || !(1..=MAX_DEGREE + 1).contains(&(count / pieces)) {
            return Err(Error::argument(format!(
                "each of {pieces} pieces needs the same number of coefficients, from 1 to {}, and there are {count}",
                MAX_DEGREE + 1
            )));
        }
        Ok(Self::of(Spline::of_pieces(x.to_vec().into(), coefficients.to_vec().into()), Vec::new()))
    }

    #[doc(hidden)]
    pub fn of_decimals(mut x: Decimals, mut y: Decimals, notes: Vec<String>) -> Result<Self> {
        let (knots, values) = (x.values(), y.values());
        if knots.len() != values.len() {
            return Err(Error::argument(format!(
                "x has {} entries, and y has {}",
                knots.len(),
                values.len()
            )));
        }
        let falls = knots.last() < knots.first();
        check(knots, if falls { -1.0 } else { 1.0 }, "y", values)?;
        if falls {
            x.reverse();
            y.reverse();
        }
        Ok(Self::of(Spline::linear(x, y), notes))
    }

    fn of(linear: Spline, notes: Vec<String>) -> Self {
        Self { linear, splines: Arc::default(), notes: notes.into() }
    }

    /// The spline of an odd degree up to 7, or else of the highest that the points allow.
    #[doc(hidden)]
    pub fn spline(&self, degree: usize) -> &Spline {
        self.splines[degree / 2].get_or_init(|| self.linear.of_degree(degree))
    }
}
