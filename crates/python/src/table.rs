//! A table on its way from Python, and back into a pickle.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use titchmarsh_input::{Decimals, Number, TableSource};

use crate::errors::{Result, wrong};

/// The doubles of a column, and the index and the digits of each number that has more.
type Column<A> = (A, Vec<(usize, String)>);

#[pyclass(frozen, module = "titchmarsh._native")]
pub struct Table(pub titchmarsh::Table);

fn decimals((values, typed): Column<PyReadonlyArray1<'_, f64>>) -> Result<Decimals> {
    let (mut column, mut typed) = (Decimals::default(), typed.into_iter().peekable());
    for (index, &value) in values.as_array().iter().enumerate() {
        let number = typed
            .next_if(|own| own.0 == index)
            .map(|own| own.1.parse::<Number>())
            .transpose()
            .map_err(wrong)?;
        let digits = number.as_ref().filter(|number| !number.is_double()).map(Number::decimals);
        column
            .push(number.map_or(value, |number| number.value().re), digits.as_ref().map(|parts| &*parts[0]));
    }
    Ok(column)
}

#[pymethods]
impl Table {
    /// The numbers are values at the knots if it `interpolates`, and else the coefficients of the pieces.
    #[new]
    fn new(
        knots: Column<PyReadonlyArray1<'_, f64>>,
        numbers: Column<PyReadonlyArray1<'_, f64>>,
        interpolates: bool,
    ) -> Result<Self> {
        let (knots, numbers) = (decimals(knots)?, decimals(numbers)?);
        Ok(Self(match interpolates {
            true => titchmarsh::Table::of_decimals(knots, numbers, Vec::new())?,
            false => titchmarsh::Table::of_pieces(knots.values(), numbers.values())?,
        }))
    }

    #[staticmethod]
    fn read(py: Python<'_>, file: &str) -> Result<Self> {
        Ok(Self(py.detach(|| TableSource::file(file, "".as_ref()).table())?))
    }

    /// What makes it again.
    #[expect(clippy::type_complexity, reason = "these are the arguments of `new`")]
    fn arguments<'py>(
        &self,
        py: Python<'py>,
    ) -> (Column<Bound<'py, PyArray1<f64>>>, Column<Bound<'py, PyArray1<f64>>>, bool) {
        let column = |own: &Decimals| {
            (
                PyArray1::from_slice(py, own.values()),
                own.typed().iter().map(|(index, digits)| (*index, digits.to_string())).collect(),
            )
        };
        let spline = self.0.spline(1);
        (column(spline.knots()), column(spline.numbers()), spline.interpolates())
    }
}
