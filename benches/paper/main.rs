//! Symbolic expansion against automatic differentiation: the paper's Tables 6.1 to 6.4 for today, and the
//! time from the formula to M(λ).
//!
//! `cargo bench --bench paper` prints Markdown tables, and draws them in `target/tmp/paper.svg`.
//! The equation is y'''' = (λ + x^α) y at X = 10 and λ = 1 + i, as in Table 6.4.

mod contenders;
mod plot;

use std::error::Error;
use std::hint::black_box;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::{Duration, Instant};

use titchmarsh::{Method, Problem};
use titchmarsh_symbolic::{Evaluator, Matrices, PowerTail, Words};

use contenders::{Contender, Figures, LAMBDA, ORDER, Setting};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const TERMS: RangeInclusive<usize> = 2..=12;
const POWERS: [&str; 3] = ["1/2", "1", "4/3"];
/// A batch is short enough to escape the scheduler now and then, and long enough for the clock.
const BATCH: Duration = Duration::from_micros(200);
/// Batches are repeated for this long.
const PATIENCE: Duration = Duration::from_millis(25);

/// The turns that each method gets in the race over the whole job.
const ROUNDS: usize = 8;

/// A quantity's name, its value in a measurement, and how that is printed.
type Quantity = (&'static str, fn(&Figures) -> f64, fn(f64) -> String);

const QUANTITIES: [Quantity; 5] = [
    ("Set-up", |figures| figures.set_up, time),
    ("Evaluation", |figures| figures.evaluation, time),
    ("Memory", |figures| figures.bytes as f64, |bytes| with_unit(bytes, &["B", "kB", "MB", "GB"])),
    ("Terms", |figures| figures.terms as f64, |terms| terms.to_string()),
    ("Error", |figures| figures.error, |error| format!("{error:.1e}")),
];

/// For each M, the figures of each contender.
type Table = Vec<Vec<Figures>>;

/// The seconds that some work takes, in the fastest of several batches.
fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let (begun, mut calls, mut least, mut batches) = (Instant::now(), 1, f64::INFINITY, 0);
    while begun.elapsed() < PATIENCE || batches < 3 {
        let start = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        let taken = start.elapsed();
        (least, batches) = (least.min(taken.as_secs_f64() / f64::from(calls)), batches + 1);
        calls *= if taken < BATCH { 2 } else { 1 };
    }
    least
}

/// Two or three digits, in the largest unit that fits. Each unit is a thousand of the one before.
fn with_unit(value: f64, units: &[&str]) -> String {
    let index = (((1.0005 * value).log10() / 3.0) as usize).min(units.len() - 1);
    let value = value / 1000_f64.powi(index as i32);
    format!("{value:.*} {}", usize::from(value < 10.0), units[index])
}

fn time(seconds: f64) -> String {
    with_unit(1e9 * seconds, &["ns", "µs", "ms", "s"])
}

fn print_stages() -> Result<()> {
    println!("| M | Words of E_M | Algorithm 6.1 | Monomials of S_(M−1) | Algorithm 6.2 | Algorithm 6.3 |");
    println!("|--:|--:|--:|--:|--:|--:|");
    let tail = PowerTail::new(1.0, titchmarsh_paper::MATCH_POINT)?;
    for terms in TERMS {
        let (words, matrices) = (Words::new(terms)?, Matrices::new(ORDER, terms)?);
        let [first, second, third] = [
            seconds(|| Words::new(terms)),
            seconds(|| Matrices::new(ORDER, terms)),
            seconds(|| tail.bound(&Evaluator::new(&matrices))),
        ]
        .map(time);
        println!("| {terms} | {} | {first} | {} | {second} | {third} |", words.count(), matrices.count());
    }
    Ok(())
}

fn print_table(alpha: &str, table: &Table) {
    println!("\nα = {alpha}\n\n| M | Method | {} |", QUANTITIES.map(|quantity| quantity.0).join(" | "));
    println!("|--:|---|--:|--:|--:|--:|--:|");
    for (terms, row) in TERMS.zip(table) {
        for (contender, figures) in Contender::ALL.iter().zip(row) {
            let cells = QUANTITIES.map(|(_, value, shown)| shown(value(figures)));
            println!("| {terms} | {} | {} |", contender.name(), cells.join(" | "));
        }
    }
}

/// From how many evaluations on the symbolic mode, with its set-up, takes less time than each other way.
fn print_break_even(alpha: &str, table: &Table) {
    println!("\nEvaluations from which the symbolic mode wins, at α = {alpha}\n");
    println!("| M | {} |", TERMS.map(|terms| terms.to_string()).collect::<Vec<_>>().join(" | "));
    println!("|---{}|", "|--:".repeat(table.len()));
    for (index, contender) in Contender::ALL.iter().enumerate().skip(1) {
        let count = |row: &Vec<Figures>| match row[index].evaluation - row[0].evaluation {
            gain if gain > 0.0 => ((row[0].set_up - row[index].set_up) / gain).ceil().max(1.0).to_string(),
            _ => "never".into(),
        };
        println!(
            "| Over {} | {} |",
            contender.name(),
            table.iter().map(count).collect::<Vec<_>>().join(" | ")
        );
    }
}

/// The whole job through the public library, at the paper's M and X. The methods take turns, so that a change
/// in the machine's load meets them all.
fn print_whole_job() -> Result<()> {
    println!("| q | Method | From the formula to M | Over symbolic | One more value | Over symbolic |");
    println!("|---|---|--:|--:|--:|--:|");
    for alpha in POWERS {
        let q = format!("-x^({alpha})");
        let methods = [Method::Symbolic, Method::Paper, Method::Auto];
        let mut least = [[f64::INFINITY; 2]; 3];
        for _ in 0..ROUNDS {
            for (method, least) in methods.into_iter().zip(&mut least) {
                let build = || Problem::new(ORDER, black_box(&q))?.solver().method(method).build();
                let solver = build()?;
                solver.matrix(LAMBDA)?;
                least[0] = least[0].min(seconds(|| build()?.matrix(LAMBDA)));
                least[1] = least[1].min(seconds(|| solver.matrix(black_box(LAMBDA))));
            }
        }
        for (method, times) in methods.iter().zip(least) {
            let cells = [0, 1].map(|k| format!("{} | {:.2}", time(times[k]), times[k] / least[0][k]));
            println!("| {q} | {method} | {} |", cells.join(" | "));
        }
    }
    println!();
    Ok(())
}

fn main() -> Result<()> {
    print_whole_job()?;
    print_stages()?;
    let mut tables = Vec::new();
    for alpha in POWERS {
        let setting = Setting::new(alpha)?;
        let row = |terms| Contender::ALL.iter().map(|contender| setting.measure(*contender, terms)).collect();
        let table = TERMS.map(row).collect::<Result<Table>>()?;
        print_table(alpha, &table);
        print_break_even(alpha, &table);
        tables.push(table);
    }
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("paper.svg");
    plot::write(&path, &tables)?;
    println!("\nThe plot is in {}", path.display());
    Ok(())
}
