//! What a terminal shows while a long run is at work.

use std::io::{self, IsTerminal};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// A run that is over sooner shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// A bar for this many rows, if standard error is a terminal. It appears by itself, even before the first row.
pub fn bar(rows: Option<u64>) -> Option<ProgressBar> {
    io::stderr().is_terminal().then_some(())?;
    let template = match rows {
        Some(1) => "{spinner} at work for {elapsed}",
        Some(_) => "{spinner} {wide_bar} {human_pos}/{human_len} points, {eta} left",
        None => "{spinner} {human_pos} points in {elapsed}",
    };
    let bar = ProgressBar::with_draw_target(rows, ProgressDrawTarget::hidden())
        .with_style(ProgressStyle::with_template(template).ok()?)
        .with_finish(ProgressFinish::AndClear);
    let watched = bar.downgrade();
    let show = move || {
        std::thread::sleep(PATIENCE);
        watched.upgrade().inspect(|bar| bar.set_draw_target(ProgressDrawTarget::stderr()));
        while watched.upgrade().is_some_and(|bar| {
            bar.tick();
            !bar.is_finished()
        }) {
            std::thread::sleep(TICK);
        }
    };
    std::thread::Builder::new().spawn(show).ok().map(|_| bar)
}
