//! Threads, and the ordered pipeline that streams blocks of points through them.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::Scope;
use titchmarsh_input::STACK_BYTES;

use crate::exit::{Result, refused};

/// Sets the size of rayon's pool, with the calling thread in it: `Some(1)` starts no thread at all.
pub fn start_threads(threads: Option<usize>) -> Result {
    static ARE_STARTED: AtomicBool = AtomicBool::new(false);
    if ARE_STARTED.swap(true, Ordering::Relaxed) {
        // A scan, or a comparison of splines, runs its command more than once.
        return Ok(());
    }
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    let started = builder.stack_size(STACK_BYTES).use_current_thread().build_global();
    started.map_err(|error| refused(format!("cannot start the threads: {error}; lower --threads")))
}

/// Starts the threads for work of which the library does not share one point among several.
pub fn start_threads_for(points: Option<u64>, threads: Option<usize>) -> Result {
    start_threads(if points == Some(1) { Some(1) } else { threads })
}

/// Fills, computes and drains blocks until `fill` returns `false` or a stage fails.
///
/// `fill` and `drain` see the blocks in order, one at a time, while other threads compute. A fixed
/// number of blocks circulate, so memory is constant, and no thread waits for its turn to write:
/// whoever finishes the next block in line drains it and those that are ready behind it.
pub fn run<Block: Default + Send>(
    fill: impl FnMut(&mut Block) -> Result<bool> + Send,
    compute: impl Fn(&mut Block) -> Result + Sync,
    drain: impl FnMut(&mut Block) -> Result + Send,
) -> Result {
    let pipeline = Pipeline {
        source: Mutex::new(Source { fill, next: 0, open: true }),
        compute,
        queue: Mutex::new(Queue { ready: BTreeMap::new(), next: 0, result: Ok(()) }),
        drain: Mutex::new(drain),
    };
    // Spare blocks keep a thread busy while an earlier block is still on its way.
    let threads = rayon::current_num_threads();
    rayon::scope(|scope| (0..threads + threads / 2).for_each(|_| pipeline.start(scope, Block::default())));
    pipeline.queue.into_inner().unwrap_or_else(PoisonError::into_inner).result
}

struct Pipeline<Block, Fill, Compute, Drain> {
    source: Mutex<Source<Fill>>,
    compute: Compute,
    queue: Mutex<Queue<Block>>,
    drain: Mutex<Drain>,
}

struct Source<Fill> {
    fill: Fill,
    next: u64,
    open: bool,
}

struct Queue<Block> {
    ready: BTreeMap<u64, Result<Block>>,
    next: u64,
    result: Result,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<Block, Fill, Compute, Drain> Pipeline<Block, Fill, Compute, Drain>
where
    Block: Send,
    Fill: FnMut(&mut Block) -> Result<bool> + Send,
    Compute: Fn(&mut Block) -> Result + Sync,
    Drain: FnMut(&mut Block) -> Result + Send,
{
    fn start<'scope>(&'scope self, scope: &Scope<'scope>, mut block: Block) {
        scope.spawn(move |scope| {
            if let Some((place, filled)) = self.take(&mut block) {
                let computed = filled.and_then(|()| (self.compute)(&mut block)).map(|()| block);
                lock(&self.queue).ready.insert(place, computed);
                self.drain_ready(scope);
            }
        });
    }

    fn take(&self, block: &mut Block) -> Option<(u64, Result)> {
        let mut source = lock(&self.source);
        if !source.open || lock(&self.queue).result.is_err() {
            return None;
        }
        let filled = (source.fill)(block);
        source.open = matches!(filled, Ok(true));
        source.next += 1;
        (!matches!(filled, Ok(false))).then(|| (source.next - 1, filled.map(drop)))
    }

    fn drain_ready<'scope>(&'scope self, scope: &Scope<'scope>) {
        loop {
            let mut queue = lock(&self.queue);
            let next = queue.next;
            let Some(block) = queue.ready.remove(&next) else { return };
            drop(queue);
            // `next` moves only after the block is drained, so no other thread finds one meanwhile.
            match block.and_then(|mut block| lock(&self.drain)(&mut block).map(|()| block)) {
                Ok(block) => {
                    lock(&self.queue).next += 1;
                    self.start(scope, block);
                }
                Err(stop) => return lock(&self.queue).result = Err(stop),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exit::Stop;

    fn squares(threads: usize, broken: u64) -> (Vec<u64>, Result) {
        let (mut numbers, mut seen) = (0..500, Vec::new());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let fill = |block: &mut u64| Ok(numbers.next().map(|number| *block = number).is_some());
        let compute = |block: &mut u64| {
            std::thread::sleep(std::time::Duration::from_micros(*block * 7919 % 200));
            *block *= *block;
            if *block == broken { Err(refused("broken")) } else { Ok(()) }
        };
        let drain = |block: &mut u64| {
            seen.push(*block);
            Ok(())
        };
        let result = pool.install(|| run(fill, compute, drain));
        (seen, result)
    }

    #[test]
    fn blocks_arrive_in_order_up_to_the_first_error() {
        for threads in [1, 2, 7] {
            let (seen, result) = squares(threads, 2);
            assert!(result.is_ok());
            assert_eq!(seen, (0..500).map(|k| k * k).collect::<Vec<_>>());
            let (seen, result) = squares(threads, 100 * 100);
            assert!(matches!(result, Err(Stop::Refused(_))));
            assert_eq!(seen.len(), 100);
        }
    }
}
