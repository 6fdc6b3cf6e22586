//! Matchings in other precisions, which are made on demand and then shared.

use std::sync::{Arc, Mutex, PoisonError};

/// The most that are kept. Each holds cells up to the cap of its mesh.
const KEPT: usize = 12;

/// The working precision, and the bits of the reach of the steps.
type Key = (u32, u64);

/// The most recently used comes last.
#[derive(Debug)]
pub(crate) struct Cache<V: ?Sized>(Mutex<Vec<(Key, Arc<V>)>>);

impl<V: ?Sized> Default for Cache<V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<V: ?Sized> Cache<V> {
    pub(crate) fn get_or_make<E>(
        &self,
        bits: u32,
        reach: f64,
        make: impl FnOnce() -> Result<Arc<V>, E>,
    ) -> Result<Arc<V>, E> {
        let (mut kept, key) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), (bits, reach.to_bits()));
        let value = match kept.iter().position(|entry| entry.0 == key) {
            Some(place) => kept.remove(place).1,
            None => make()?,
        };
        if kept.len() == KEPT {
            kept.remove(0);
        }
        kept.push((key, value.clone()));
        Ok(value)
    }
}

#[test]
fn the_least_recently_used_is_dropped() {
    let cache = Cache::default();
    let get =
        |bits: u32, value: u32| *cache.get_or_make::<()>(bits, 1.0, || Ok(Arc::new(value))).expect("a value");
    for bits in 1..=KEPT as u32 {
        assert_eq!((get(0, bits), get(bits, bits)), (1, bits));
    }
    assert_eq!((get(0, 99), get(1, 99)), (1, 99));
}
