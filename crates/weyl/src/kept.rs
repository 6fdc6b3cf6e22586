//! Engines that are made on demand and then shared.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Engines by their working precision and the reach of their steps.
#[derive(Debug)]
pub(crate) struct Kept<V: ?Sized>(Mutex<BTreeMap<(u32, u64), Arc<V>>>);

impl<V: ?Sized> Default for Kept<V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<V: ?Sized> Kept<V> {
    pub(crate) fn get_or_make<E>(
        &self,
        bits: u32,
        reach: f64,
        make: impl FnOnce() -> Result<Arc<V>, E>,
    ) -> Result<Arc<V>, E> {
        let (mut kept, key) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), (bits, reach.to_bits()));
        match kept.get(&key) {
            Some(engine) => Ok(engine.clone()),
            None => Ok(kept.entry(key).or_insert(make()?).clone()),
        }
    }
}
