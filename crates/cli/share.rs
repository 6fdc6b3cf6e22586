//! What a command leaves behind when it runs for one value of a scan.
//!
//! The command does not know of the scan. Its report and its notes look for the [`Share`] of their thread.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tempfile::SpooledTempFile;

/// Rows beyond this many bytes wait in a temporary file.
const IN_MEMORY: usize = 1 << 20;

/// The output for one value.
pub struct Captured {
    /// The layout of the rows, once it is known. Its type is left open, since the output depends on this file.
    pub layout: Option<Box<dyn std::any::Any + Send>>,
    pub bytes: SpooledTempFile,
    pub rows: u64,
    pub failed: u64,
    pub first_failure: Option<String>,
    pub notes: Vec<String>,
    /// For a plot: the first number of each row, and the parts of the first entry of its main field.
    pub points: Option<Vec<[f64; 3]>>,
}

#[derive(Clone)]
pub struct Share(Arc<Mutex<Captured>>);

thread_local! {
    static CURRENT: RefCell<Option<Share>> = const { RefCell::new(None) };
}

impl Share {
    pub fn new(for_plot: bool) -> Self {
        let (bytes, points) = (SpooledTempFile::new(IN_MEMORY), for_plot.then(Vec::new));
        let empty = Captured {
            layout: None,
            bytes,
            rows: 0,
            failed: 0,
            first_failure: None,
            notes: Vec::new(),
            points,
        };
        Self(Arc::new(Mutex::new(empty)))
    }

    /// That of the command which this thread is running, if it is part of a scan.
    pub fn current() -> Option<Self> {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Runs a command. A thread that waits within it may take up another, so the share before it is put back.
    pub fn collect<R>(&self, command: impl FnOnce() -> R) -> R {
        let before = CURRENT.replace(Some(self.clone()));
        let result = command();
        CURRENT.set(before);
        result
    }

    pub fn lock(&self) -> MutexGuard<'_, Captured> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
