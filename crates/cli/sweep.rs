//! A function of λ at every point, streamed to the output and to a plot.

use num_complex::Complex64;
use titchmarsh::{Error, Outcome};
use titchmarsh_input::BATCH;

use crate::exit::Result;
use crate::output::{Cell, Chunk, Layout, Report};
use crate::pipeline;
use crate::points::Lambdas;

/// Enough single values to outweigh the passing of a block, and few enough to share among threads.
const SINGLES: usize = 16;

/// How the points are handed to the computation. One that no double stands for comes alone, in decimal.
#[derive(Clone, Copy)]
pub enum Pace {
    /// In blocks for the library's batch path.
    Batch,
    /// The same with every λ rounded, for the methods that have only doubles.
    Rounded,
    /// A few doubles at a time.
    Singly,
    /// One at a time in decimal, with these `--digits`.
    Exact(Option<u32>),
}

/// Consecutive points and their results.
#[derive(Default)]
pub struct Block {
    pub lambdas: Vec<Complex64>,
    /// The one λ in decimal, if `is_exact`.
    pub exact: [String; 2],
    pub is_exact: bool,
    /// The real numbers of the main field, point after point, with NaN where one failed.
    pub numbers: Vec<f64>,
    pub outcomes: Vec<Outcome>,
    pub chunk: Chunk,
    /// Whether `numbers` stand in for the chunk, as they can for npy.
    is_raw: bool,
}

impl Block {
    /// Encodes the results of a batch, with `row` for each point that did not fail.
    pub fn encode(&mut self, layout: &Layout, row: impl Fn(&mut Chunk, Cell, &[f64], &Outcome)) {
        self.encode_each(layout, |chunk, _, lambda, value, outcome| row(chunk, lambda, value, outcome));
    }

    /// The same for a `row` that takes the index of the point too.
    pub fn encode_each(&mut self, layout: &Layout, row: impl Fn(&mut Chunk, usize, Cell, &[f64], &Outcome)) {
        self.is_raw =
            layout.takes_raw_numbers() && self.outcomes.iter().all(|outcome| outcome.failure.is_none());
        if self.is_raw {
            return;
        }
        let values = self.numbers.chunks(layout.main_reals());
        for (index, ((lambda, value), outcome)) in
            self.lambdas.iter().zip(values).zip(&self.outcomes).enumerate()
        {
            let lambda = if layout.starts_complex() { Cell::complex(lambda) } else { Cell::Real(lambda.re) };
            match &outcome.failure {
                Some(failure) => layout.failure(&mut self.chunk, &[lambda], &failure.message),
                None => row(&mut self.chunk, index, lambda, value, outcome),
            }
        }
    }
}

/// The value, or `None` after a row for its failure. `asked` are the first cells of that row.
pub fn checked<T>(
    result: titchmarsh::Result<T>,
    layout: &Layout,
    chunk: &mut Chunk,
    asked: &[Cell],
) -> Result<Option<T>> {
    match result {
        Err(Error::Failed(failure)) => layout.failure(chunk, asked, &failure.message),
        other => return Ok(Some(other?)),
    }
    Ok(None)
}

/// Takes each λ and the numbers of its main field, in order.
pub type Observer<'a> = &'a mut (dyn FnMut(Complex64, &[f64]) + Send);

/// Computes every block on the pool's threads, and writes them in order.
pub fn run(
    lambdas: &mut Lambdas,
    pace: Pace,
    report: &mut Report,
    mut observer: Option<Observer>,
    compute: &(dyn Fn(&mut Block) -> Result + Sync),
) -> Result {
    let width = report.layout.main_reals();
    report.outlive_pipe(observer.is_some());
    let fill = |block: &mut Block| {
        match pace {
            Pace::Batch | Pace::Rounded => {
                lambdas.fill(&mut block.lambdas, BATCH, matches!(pace, Pace::Rounded))?
            }
            Pace::Singly => lambdas.fill(&mut block.lambdas, SINGLES, false)?,
            Pace::Exact(_) => block.lambdas.clear(),
        }
        (block.is_exact, block.is_raw) = (block.lambdas.is_empty(), false);
        if block.is_exact {
            let digits = if let Pace::Exact(digits) = pace { digits } else { None };
            let Some(number) = lambdas.next(digits)? else { return Ok(false) };
            (block.lambdas, block.exact) = (vec![number.value()], number.decimals());
        }
        Ok(true)
    };
    let prepared = |block: &mut Block| {
        if block.is_exact || matches!(pace, Pace::Singly) {
            block.numbers.clear();
        }
        block.numbers.resize(block.lambdas.len() * width, f64::NAN);
        block.outcomes.resize(block.lambdas.len(), Outcome::default());
        compute(block)
    };
    let drain = |block: &mut Block| {
        if let Some(observe) = &mut observer {
            block
                .lambdas
                .iter()
                .zip(block.numbers.chunks(width))
                .for_each(|(&lambda, numbers)| observe(lambda, numbers));
        }
        match block.is_raw {
            true => report.write_encoded(bytemuck::cast_slice(&block.numbers), block.lambdas.len() as u64),
            false => report.write(&mut block.chunk),
        }
    };
    pipeline::run(fill, prepared, drain)?;
    lambdas.tell_notes();
    Ok(())
}
