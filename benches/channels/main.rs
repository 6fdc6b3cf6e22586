//! M for coupled channels at a tolerance of 1e-10, beside the log-derivative method at the same accuracy.
//!
//! The arguments are the numbers of channels, by default 2, 10 and 50. `--one` leaves out the sweeps, and `--whole` takes
//! all their energies however long that takes. `--constant=B` sets the rotor, `--from=E` and `--to=E` the sweep, and
//! `--grading=L` the sectors of the log-derivative method.

mod log_derivative;
mod rotor;

use std::time::Instant;

use log_derivative::LogDerivative;
use rotor::Rotor;
use titchmarsh::{Complex64, DMatrix, Result};

const TOLERANCE: f64 = 1e-10;
const ENERGY: f64 = 18.0;
const POINTS: usize = 1000;
/// A run is repeated while all have taken less than this many seconds.
const PATIENCE: f64 = 0.3;
/// A sweep that may take more than this many seconds is judged from a few of its energies.
const LONGEST_SWEEP: f64 = 10.0;
const SAMPLED_POINTS: usize = 3;
/// The first guess at the number of sectors.
const TRIAL_SECTORS: usize = 150;

/// The least time of some runs, and the result.
fn timed<R>(mut run: impl FnMut() -> R) -> (f64, R) {
    let (first, mut least) = (Instant::now(), f64::INFINITY);
    loop {
        let (start, result) = (Instant::now(), run());
        least = least.min(start.elapsed().as_secs_f64());
        if first.elapsed().as_secs_f64() > PATIENCE {
            return (least, result);
        }
    }
}

/// The largest difference, relative to the largest entry.
fn difference(found: &[Complex64], expected: &DMatrix<Complex64>) -> f64 {
    let most = found.iter().zip(expected).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
    most / expected.iter().map(|entry| entry.norm()).fold(0.0, f64::max)
}

fn option(name: &str, default: f64) -> f64 {
    let given = std::env::args().find_map(|own| own.strip_prefix(name)?.strip_prefix('=')?.parse().ok());
    given.unwrap_or(default)
}

fn is_given(flag: &str) -> bool {
    std::env::args().any(|own| own == flag)
}

/// The most memory that the process has had, where the system tells.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| Some(line.strip_prefix("VmHWM:")?.trim().into()))
}

fn compare(size: usize) -> Result<()> {
    let (rotor, grading) = (Rotor::new(size, option("--constant", 0.1)), option("--grading", 14.0));
    let solver = || rotor.problem()?.solver().tolerance(TOLERANCE).build();
    let (own, value) = timed(|| solver()?.matrix(ENERGY.into()));
    let value = value?.value;

    // The error falls like the fourth power of the sectors. Finding their number is not timed.
    let error = |found: DMatrix<Complex64>| difference(found.as_slice(), &value);
    let trial = error(LogDerivative::new(&rotor, TRIAL_SECTORS, grading).matrix(ENERGY));
    let sectors = (TRIAL_SECTORS as f64 * (trial / TOLERANCE).powf(0.25)) as usize;
    let (peer, found) = timed(|| LogDerivative::new(&rotor, sectors, grading).matrix(ENERGY));
    println!(
        "{size} channels, one value: {own:.2e} s, log-derivative {peer:.2e} s with {sectors} sectors, ratio {:.2}, \
         difference {:.1e}",
        own / peer,
        error(found)
    );
    if is_given("--one") {
        return Ok(());
    }

    let (from, to) = (option("--from", 16.5), option("--to", 20.0));
    let is_whole = own * (POINTS as f64) < LONGEST_SWEEP || is_given("--whole");
    let count = if is_whole { POINTS } else { SAMPLED_POINTS };
    let energies: Vec<Complex64> =
        (0..count).map(|k| (from + (to - from) * (k as f64 + 0.5) / count as f64).into()).collect();
    let (mut values, mut errors) = (vec![Complex64::ZERO; count * size * size], vec![0.0; count]);
    let (own, outcome) = timed(|| solver()?.matrices_into(&energies, &mut values, &mut errors));
    outcome?;
    let own = own * (POINTS / count) as f64;
    if !is_whole {
        let peer = peer * POINTS as f64;
        println!(
            "{size} channels, {POINTS} energies without interpolation, from {count}: {own:.2e} s, ratio {:.3}",
            own / peer
        );
        return Ok(());
    }
    // Every energy costs the log-derivative method the same, so one is timed.
    let (method, k) = (LogDerivative::new(&rotor, sectors, grading), POINTS * 5 / 8);
    let (each, found) = timed(|| method.matrix(energies[k].re));
    let peer = each * POINTS as f64;
    println!(
        "{size} channels, {POINTS} energies: {own:.2e} s, log-derivative {peer:.2e} s, ratio {:.3}, difference {:.1e}",
        own / peer,
        difference(&values[k * size * size..], &found)
    );
    Ok(())
}

fn main() -> Result<()> {
    let sizes: Vec<usize> = std::env::args().filter_map(|own| own.parse().ok()).collect();
    if sizes.is_empty() { vec![2, 10, 50] } else { sizes }.into_iter().try_for_each(compare)?;
    peak_memory().inspect(|peak| println!("peak memory: {peak}"));
    Ok(())
}
