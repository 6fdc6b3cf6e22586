//! The points at which a command evaluates: values, sweeps, rectangles and files.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::OnceLock;

use clap::{ArgGroup, Args};
use num_complex::Complex64;
use titchmarsh::Levels;
use titchmarsh_input::{LambdaFile, MAX_POINTS, Number, Spacing};

use crate::comparison::Comparison;
use crate::exit::{Result, refused, tell};

/// The flags that give λ.
#[derive(Args)]
#[command(next_help_heading = "Values of λ")]
#[command(group(ArgGroup::new("where").required(true).args(["lambda", "from", "lambda_file"])))]
pub struct LambdaFlags {
    /// A value such as 2, i, 0.5+i or (1+2j); repeatable
    #[arg(long, value_name = "Z")]
    lambda: Vec<Number>,

    /// The first point of a sweep
    #[arg(long, value_name = "Z", requires_all = ["to", "points"])]
    from: Option<Number>,

    /// The last point of a sweep
    #[arg(long, value_name = "Z", conflicts_with_all = ["lambda", "lambda_file"])]
    to: Option<Number>,

    /// The number of equally spaced points, or 400x300 for the rectangle with those corners
    #[arg(long, value_name = "N", conflicts_with_all = ["lambda", "lambda_file"])]
    points: Option<Grid>,

    /// A text or .npy file with one λ a row, in one column or two; - is standard input
    #[arg(long, value_name = "PATH")]
    lambda_file: Option<PathBuf>,
}

/// The value of `--points`.
#[derive(Clone, Copy)]
pub struct Grid {
    /// Along the line, or along the real axis of a rectangle.
    pub across: u64,
    /// Along the imaginary axis of a rectangle.
    pub up: Option<u64>,
}

impl Grid {
    pub fn is_rectangle(self) -> bool {
        self.across > 1 && self.up.is_some_and(|up| up > 1)
    }

    fn count(self) -> u64 {
        self.across.saturating_mul(self.up.unwrap_or(1))
    }
}

/// A count, also as `1e6` or `1_000_000`.
fn count(text: &str) -> std::result::Result<u64, String> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(count) if count > MAX_POINTS as f64 => Err(format!("the limit is {MAX_POINTS:e} points")),
        Ok(count) if count >= 1.0 && count.fract() == 0.0 => Ok(count as u64),
        _ => Err("the number of points must be a whole number, 1 or more".into()),
    }
}

impl FromStr for Grid {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let grid = match text.split_once(['x', 'X', '×']) {
            Some((across, up)) => Self { across: count(across)?, up: Some(count(up)?) },
            None => Self { across: count(text)?, up: None },
        };
        if grid.count() > MAX_POINTS { Err(format!("the limit is {MAX_POINTS:e} points")) } else { Ok(grid) }
    }
}

enum Source {
    List(Vec<Number>),
    Sweep { re: Spacing, im: Spacing, grid: Grid },
    File { name: String, values: Box<LambdaFile> },
}

/// The values of λ, handed out in blocks.
pub struct Lambdas {
    source: Source,
    taken: u64,
    /// A value that has more digits than its double, and so ended a block.
    held: Option<Number>,
}

impl LambdaFlags {
    pub fn open(&self) -> Result<Lambdas> {
        let source = match (&self.from, &self.to, self.points, &self.lambda_file) {
            (Some(from), Some(to), Some(grid), _) => sweep(from, to, grid)?,
            (.., Some(path)) => file(path)?,
            _ => Source::List(self.lambda.clone()),
        };
        Ok(Lambdas { source, taken: 0, held: None })
    }
}

fn sweep(from: &Number, to: &Number, grid: Grid) -> Result<Source> {
    let counts = [grid.across, grid.up.unwrap_or(grid.across)];
    for (part, name) in ["real", "imaginary"].into_iter().enumerate() {
        let equal = from.decimals()[part] == to.decimals()[part];
        if counts[part] == 1 && !equal {
            return Err(refused(
                "one point cannot include both --from and --to; raise --points, or use --lambda",
            ));
        }
        if grid.up.is_some() && counts[part] > 1 && equal {
            return Err(refused(format!(
                "--from and --to have the same {name} part, so they span no rectangle"
            )));
        }
    }
    let [re, im] = [0, 1].map(|part| Spacing::new(from, to, part, counts[part]));
    Ok(Source::Sweep { re, im, grid })
}

fn file(path: &Path) -> Result<Source> {
    let (name, values) = if Comparison::current().is_some() && !path.is_file() {
        // The command runs twice, and a pipe can be read only once.
        static HELD: OnceLock<std::io::Result<Vec<u8>>> = OnceLock::new();
        let (is_input, mut bytes) = (path == Path::new("-"), Vec::new());
        let name = if is_input { "standard input".into() } else { path.display().to_string() };
        let read = || {
            if is_input {
                std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
            } else {
                std::fs::read(path)
            }
        };
        let held = HELD.get_or_init(read).as_ref().map_err(|error| refused(format!("{name}: {error}")))?;
        (name, LambdaFile::new(&held[..]))
    } else if path == Path::new("-") {
        if std::io::stdin().is_terminal() {
            tell("note", "reading one λ a line from the terminal; end with Ctrl-D");
        }
        ("standard input".into(), LambdaFile::new(std::io::stdin()))
    } else {
        (path.display().to_string(), File::open(path).map_err(Into::into).and_then(LambdaFile::new))
    };
    let values = Box::new(values.map_err(|error| refused(format!("{name}: {error}")))?);
    Ok(Source::File { name, values })
}

impl Lambdas {
    /// How many there are, unless they come from a file.
    pub fn count(&self) -> Option<u64> {
        match &self.source {
            Source::List(list) => Some(list.len() as u64),
            Source::Sweep { grid, .. } => Some(grid.count()),
            Source::File { .. } => None,
        }
    }

    /// The shape of a sweep or rectangle.
    pub fn grid(&self) -> Option<Grid> {
        match self.source {
            Source::Sweep { grid, .. } => Some(grid),
            _ => None,
        }
    }

    /// Replaces `block` by the next values, `most` at most. It stops short of one that no double stands for,
    /// unless that `may_round`.
    pub fn fill(&mut self, block: &mut Vec<Complex64>, most: usize, may_round: bool) -> Result {
        block.clear();
        if let Source::Sweep { re, im, grid } = &self.source
            && re.has_doubles()
            && im.has_doubles()
        {
            let end = grid.count().min(self.taken + most as u64);
            while self.taken < end {
                // A rectangle runs along the real axis first.
                let (row, start) = (self.taken / grid.across, self.taken % grid.across);
                let stop = grid.across.min(start + end - self.taken);
                let height = grid.up.map(|_| im.at(row));
                block.extend(
                    (start..stop).map(|k| Complex64::new(re.at(k), height.unwrap_or_else(|| im.at(k)))),
                );
                self.taken += stop - start;
            }
        } else {
            while block.len() < most
                && let Some(number) = self.next(None)?
            {
                if !may_round && !number.is_double() {
                    self.held = Some(number);
                    break;
                }
                block.push(number.value());
            }
        }
        Ok(())
    }

    /// The next value. [`Spacing::text_at`] says what `digits` does to a sweep.
    pub fn next(&mut self, digits: Option<u32>) -> Result<Option<Number>> {
        if self.held.is_some() || self.count() == Some(self.taken) {
            return Ok(self.held.take());
        }
        let index = self.taken;
        self.taken += 1;
        match &mut self.source {
            Source::List(list) => Ok(Some(list[index as usize].clone())),
            Source::File { name, values } => {
                values.next().transpose().map_err(|error| refused(format!("{name}: {error}")))
            }
            Source::Sweep { re, im, grid } => {
                let (row, column) = (index / grid.across, index % grid.across);
                let (re, im) =
                    (re.text_at(column, digits), im.text_at(grid.up.map_or(column, |_| row), digits));
                format!("({re},{im})")
                    .parse()
                    .map(Some)
                    .map_err(|error| refused(format!("a point of the sweep is {error}")))
            }
        }
    }

    /// Says what the reader of a file skipped or assumed.
    pub fn tell_notes(&self) {
        if let Source::File { name, values } = &self.source {
            values.notes().iter().for_each(|note| tell("note", format_args!("{name}: {note}")));
        }
    }
}

/// A real number, in any notation that λ may have.
pub fn real(text: &str) -> std::result::Result<f64, String> {
    let value = text.parse::<Number>().map_err(|error| error.to_string())?.value();
    if value.im == 0.0 { Ok(value.re) } else { Err("must be real".into()) }
}

/// The same with all its digits.
pub fn real_number(text: &str) -> std::result::Result<Number, String> {
    real(text).and_then(|_| text.parse::<Number>().map_err(|error| error.to_string()))
}

/// One value of `--at`: a point, or `start:end:points`.
#[derive(Clone)]
pub struct At {
    spacing: Spacing,
    count: u64,
}

/// The points of `--at` are held in memory with their results.
const MAX_AT_POINTS: u64 = 1_000_000;

impl FromStr for At {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (from, to, count) = match text.split(':').collect::<Vec<_>>()[..] {
            [point] => (point, point, 1),
            [from, to, points] => (from, to, count(points)?),
            _ => return Err("write one point, or start:end:points such as 0:10:101".into()),
        };
        if (real(from)? != real(to)?) && count == 1 {
            return Err("one point cannot include both ends".into());
        }
        let number = |text: &str| text.parse::<Number>().map_err(|error| error.to_string());
        Ok(Self { spacing: Spacing::new(&number(from)?, &number(to)?, 0, count), count })
    }
}

impl At {
    /// Every point of the repeated flag, in the order given.
    pub fn expand(all: &[Self]) -> Result<Vec<f64>> {
        if all.iter().map(|at| at.count).sum::<u64>() > MAX_AT_POINTS {
            return Err(refused(format!("--at: the limit is {MAX_AT_POINTS} points")));
        }
        Ok(all.iter().flat_map(|at| (0..at.count).map(|index| at.spacing.at(index))).collect())
    }

    /// Whether doubles stand for all that was typed.
    pub fn are_doubles(all: &[Self]) -> bool {
        all.iter().all(|at| at.spacing.has_doubles())
    }

    /// The same points in decimal, as [`Spacing::text_at`] gives them.
    pub fn decimals(all: &[Self], digits: Option<u32>) -> Vec<String> {
        all.iter().flat_map(|at| (0..at.count).map(move |index| at.spacing.text_at(index, digits))).collect()
    }
}

/// One index, or a range of them with both ends included.
pub fn indices(text: &str) -> std::result::Result<Levels, &'static str> {
    let index = |text: &str| {
        text.trim().parse::<usize>().map_err(|_| "write an index or a range of them, such as 3 or 0..9")
    };
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let first = if first.trim().is_empty() && text.contains("..") { 0 } else { index(first)? };
    match last.strip_prefix('=').unwrap_or(last).trim() {
        "" => Ok((first..).into()),
        last if index(last)? < first => Err("the range runs backwards"),
        last => Ok((first..=index(last)?).into()),
    }
}

/// The index that some levels start with, or 0 for a window.
pub fn first_index(levels: &Levels) -> usize {
    match levels {
        Levels::Indices(indices) => indices.start,
        Levels::From(first) => *first,
        _ => 0,
    }
}

/// Indices, and whether they were typed as a range.
#[derive(Clone)]
pub struct Indices {
    pub levels: Levels,
    pub is_range: bool,
}

impl std::str::FromStr for Indices {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        Ok(Self { levels: indices(text)?, is_range: text.contains("..") })
    }
}
