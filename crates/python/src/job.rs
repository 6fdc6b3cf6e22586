//! One call's work: on threads of its own, without the GIL, and cancelled from another thread.

use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use rayon::ThreadPool;
use rayon::prelude::*;
use titchmarsh_input::STACK_BYTES;

use crate::errors::{Result, Row, wrong};

/// Starting threads takes as long as thousands of values, so this many pools are kept for later calls.
const IDLE_POOLS: usize = 8;

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));

/// Each pool with the process that started it. Rayon's global pool would hang in a forked child, as
/// `multiprocessing` makes them, and would keep a call waiting for an earlier one that was interrupted.
/// The lock is held only with the GIL, and so never across a fork.
fn idle_pools(_: Python<'_>) -> MutexGuard<'static, Vec<(u32, ThreadPool)>> {
    static IDLE: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn borrow_pool(py: Python<'_>, threads: usize) -> titchmarsh::Result<ThreadPool> {
    let mut idle = idle_pools(py);
    // A parent's threads are not here to be stopped.
    idle.extract_if(.., |(owner, _)| *owner != std::process::id()).for_each(std::mem::forget);
    if let Some(place) = idle.iter().position(|(_, pool)| pool.current_num_threads() == threads) {
        return Ok(idle.remove(place).1);
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    pool.map_err(|error| wrong(format!("cannot start the threads: {error}")))
}

#[pyclass(frozen)]
pub struct Job {
    threads: Option<usize>,
    cancelled: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

#[pymethods]
impl Job {
    #[new]
    fn new(threads: Option<usize>) -> Self {
        Self { threads, cancelled: false.into(), done: 0.into(), total: 0.into() }
    }

    fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// The points that are done, and how many there are, or 0 if that is not known.
    fn progress(&self) -> (usize, usize) {
        (self.done.load(Ordering::Relaxed), self.total.load(Ordering::Relaxed))
    }
}

impl Job {
    /// Says how many points there are.
    pub fn expect(&self, points: usize) {
        self.total.store(points, Ordering::Relaxed);
    }

    /// Counts points as done.
    pub fn advance(&self, points: usize) {
        self.done.fetch_add(points, Ordering::Relaxed);
    }
    /// Fails once the job is cancelled. By then nobody waits for the error.
    pub fn check(&self) -> titchmarsh::Result<()> {
        if self.cancelled.load(Ordering::Relaxed) { Err(wrong("interrupted")) } else { Ok(()) }
    }

    /// Does the work on a pool that no other call is using.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> titchmarsh::Result<T> + Send,
    ) -> Result<T> {
        let pool = borrow_pool(py, self.threads.unwrap_or_else(|| *CORES))?;
        let result = py.detach(|| pool.install(work));
        let mut idle = idle_pools(py);
        idle.insert(0, (std::process::id(), pool));
        idle.truncate(IDLE_POOLS);
        Ok(result?)
    }

    /// Computes each point by itself.
    pub fn each<Point: Sync, T: Send>(
        &self,
        py: Python<'_>,
        points: &[Point],
        compute: impl Fn(&Point) -> titchmarsh::Result<T> + Sync,
    ) -> Result<Vec<Row<T>>> {
        self.expect(points.len());
        let row = |point| self.check().and_then(|()| Row::of(compute(point))).inspect(|_| self.advance(1));
        self.run(py, || points.par_iter().map(row).collect())
    }
}
