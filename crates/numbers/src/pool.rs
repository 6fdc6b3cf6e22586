//! Working memory that each thread keeps between calls, so that a value needs no allocation.

use std::any::Any;
use std::cell::RefCell;

thread_local! {
    static POOL: RefCell<Vec<(usize, Box<dyn Any>)>> = const { RefCell::new(Vec::new()) };
}

/// Lends this thread's value of the type `W` and the given size, which `create` makes the first time.
#[inline(always)]
pub fn with_pooled<W: 'static, R>(
    size: usize,
    create: impl FnOnce() -> W,
    work: impl FnOnce(&mut W) -> R,
) -> R {
    let kept = POOL.with_borrow_mut(|pool| {
        let place = pool.iter().rposition(|(kept, value)| *kept == size && value.is::<W>())?;
        pool.swap_remove(place).1.downcast::<W>().ok()
    });
    let mut value = kept.unwrap_or_else(|| Box::new(create()));
    let result = work(&mut value);
    POOL.with_borrow_mut(|pool| pool.push((size, value)));
    result
}
