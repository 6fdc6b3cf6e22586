//! `table_error`: a command runs first with the next higher splines, and then each row is compared with its like.
//!
//! The command does not know of this. Its problem and its layout look for the [`Comparison`] of their thread.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The first run ends once its rows take about this many numbers.
const MOST_NUMBERS: usize = 1 << 24;
/// What a row takes beside its main field.
const PER_ROW: usize = 12;

#[derive(Default)]
struct Rows {
    /// By what was asked, the main field of each row in turn.
    values: HashMap<Vec<u64>, Vec<f64>>,
    numbers: usize,
}

#[derive(Clone, Default)]
pub struct Comparison {
    rows: Arc<Mutex<Rows>>,
    /// Whether this is the run with the higher splines, whose rows are only kept.
    pub is_first: bool,
}

thread_local! {
    static CURRENT: RefCell<Option<Comparison>> = const { RefCell::new(None) };
}

impl Comparison {
    /// That of the command which this thread is running, if it has tables.
    pub fn current() -> Option<Self> {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Runs a command. A thread that waits within it may take up another, so the comparison before it is put back.
    pub fn run<R>(&self, is_first: bool, command: impl FnOnce() -> R) -> R {
        let before = CURRENT.replace(Some(Self { is_first, ..self.clone() }));
        let result = command();
        CURRENT.set(before);
        result
    }

    fn rows(&self) -> MutexGuard<'_, Rows> {
        self.rows.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the first run has to end.
    pub fn is_full(&self) -> bool {
        self.rows().numbers > MOST_NUMBERS
    }

    pub fn keep(&self, asked: Vec<u64>, values: &[f64]) {
        let mut rows = self.rows();
        rows.numbers += PER_ROW + values.len();
        rows.values.entry(asked).or_default().extend(values);
    }

    /// The greatest change of an entry of so many parts. Of several rows that answer one question, the nearest counts.
    pub fn change(&self, asked: &[u64], values: &[f64], parts: usize) -> Option<f64> {
        let change = |other: &[f64]| {
            let entries = values.chunks(parts).zip(other.chunks(parts));
            entries
                .map(|(a, b)| a.iter().zip(b).fold(0.0, |size: f64, (a, b)| size.hypot(a - b)))
                .fold(0.0, f64::max)
        };
        self.rows()
            .values
            .get(asked)?
            .chunks(values.len().max(1))
            .map(change)
            .reduce(f64::min)
            .filter(|_| !values.is_empty())
    }
}
