//! `--wrt`, and the fields `gradient` and `gradient_error`.

use clap::Args;
use titchmarsh::{Complex, DMatrix, Gradient};

use crate::exit::{Result, refused};
use crate::output::{Cell, Column, Format, OutputFlags};

#[derive(Args)]
#[command(next_help_heading = "Computation")]
pub struct GradientFlag {
    /// Give the derivative by this parameter of --set too; repeatable
    #[arg(long, value_name = "NAME")]
    pub wrt: Vec<String>,
}

impl GradientFlag {
    /// The columns for the derivatives of a main field, if there are any.
    pub fn columns(&self, output: &OutputFlags, shape: &[usize], is_complex: bool) -> Result<Vec<Column>> {
        if self.wrt.is_empty() {
            return Ok(Vec::new());
        } else if output.format()? == Format::Npy {
            return Err(refused("npy holds the main field alone; write --wrt as csv or json"));
        }
        let [gradient, error] = Column::gradient(&self.wrt, shape);
        Ok(vec![if is_complex { gradient.complex() } else { gradient }, error])
    }
}

/// A double or its decimal text.
pub trait Number: titchmarsh::nalgebra::Scalar {
    fn zero() -> Self;
    fn cell(all: &[Self]) -> Cell<'_>;
    fn single(own: &Self) -> Cell<'_>;
}

impl Number for f64 {
    fn zero() -> Self {
        0.0
    }

    fn cell(all: &[Self]) -> Cell<'_> {
        Cell::Reals(all)
    }

    fn single(own: &Self) -> Cell<'_> {
        Cell::Real(*own)
    }
}

impl Number for String {
    fn zero() -> Self {
        "0".into()
    }

    fn cell(all: &[Self]) -> Cell<'_> {
        Cell::Decimals(all)
    }

    fn single(own: &Self) -> Cell<'_> {
        Cell::Decimals(std::slice::from_ref(own))
    }
}

/// A number or a matrix, as its real numbers row by row.
pub trait Numbers<N> {
    fn add_to(&self, all: &mut Vec<N>);
}

impl<N: Number> Numbers<N> for N {
    fn add_to(&self, all: &mut Vec<N>) {
        all.push(self.clone());
    }
}

impl<N: Number> Numbers<N> for Complex<N> {
    fn add_to(&self, all: &mut Vec<N>) {
        all.extend([self.re.clone(), self.im.clone()]);
    }
}

impl<N: Number, T: Numbers<N>> Numbers<N> for DMatrix<T> {
    fn add_to(&self, all: &mut Vec<N>) {
        (0..self.len()).for_each(|k| self[(k / self.ncols(), k % self.ncols())].add_to(all));
    }
}

/// The numbers of a gradient and then its error, or none.
#[derive(Default)]
pub struct Fields<N>(Vec<N>);

impl<N: Number> Fields<N> {
    pub fn of(gradient: Option<&Gradient<impl Numbers<N>, N>>) -> Self {
        let mut all = Vec::new();
        if let Some(gradient) = gradient {
            gradient.value.iter().for_each(|own| own.add_to(&mut all));
            all.push(gradient.error.clone());
        }
        Self(all)
    }

    /// The cells of a row, which these follow.
    pub fn after<'a>(&'a self, cells: &[Cell<'a>]) -> Vec<Cell<'a>> {
        let own = self.0.split_last().map(|(error, numbers)| [N::cell(numbers), N::single(error)]);
        cells.iter().copied().chain(own.into_iter().flatten()).collect()
    }
}
