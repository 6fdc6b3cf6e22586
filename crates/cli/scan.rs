//! `--set NAME=a:b:N`: any command once for each value, on all threads, with the rows in order.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::PathBuf;

use clap::{ArgMatches, FromArgMatches};
use titchmarsh_input::{MAX_POINTS, Scan};

use crate::exit::{Result, Stop, refused, tell};
use crate::flags::assignment;
use crate::output::{Chunk, Layout, OutputFlags, Report};
use crate::pipeline;
use crate::plot::scan::Curves;
use crate::plot::{Figure, PlotFlags};
use crate::share::Share;

/// If the command refuses this many values before it accepts one, the fault is taken to be in the rest of the input.
const MOST_REFUSED: usize = 256;
/// Rows are copied about this many bytes at a time.
const COPIED: u64 = 1 << 16;

/// A scanned parameter, and the place of its argument.
struct Axis {
    name: String,
    scan: Scan,
    argument: usize,
    /// `--set=`, if the argument starts so.
    flag: &'static str,
}

/// A command line with scans. The first is the outermost loop.
pub struct Scans<'a> {
    arguments: Vec<OsString>,
    flags: &'a ArgMatches,
    axes: Vec<Axis>,
}

/// The command's run for one value of each parameter.
#[derive(Default)]
struct Block {
    index: u64,
    values: Vec<String>,
    done: Option<(Share, Result)>,
}

/// A flag that the command may not have.
fn flag<'a, T: Clone + Send + Sync + 'static>(flags: &'a ArgMatches, name: &str) -> Option<&'a T> {
    flags.try_get_one(name).ok().flatten()
}

fn spool_error(error: std::io::Error) -> Stop {
    refused(format!("cannot read the rows of the scan from their temporary file: {error}"))
}

impl<'a> Scans<'a> {
    /// The scans among the arguments of a command with these flags, if there are any.
    pub fn find(arguments: Vec<OsString>, flags: &'a ArgMatches) -> Result<Option<Self>> {
        let mut axes = Vec::new();
        for (argument, pair) in (1..).zip(arguments.windows(2)) {
            let text = pair[1].to_string_lossy();
            let joined = text.strip_prefix("--set=").map(|rest| ("--set=", rest));
            let Some((prefix, text)) = (pair[0] == "--set").then_some(("", &*text)).or(joined) else {
                continue;
            };
            let Ok((name, value)) = assignment(text) else { continue };
            let scan = Scan::parse(&value, flag(flags, "digits").copied());
            let scan = scan.map_err(|cause| refused(format!("in the parameter {name}: {cause}")))?;
            axes.extend(scan.map(|scan| Axis { name, scan, argument, flag: prefix }));
        }
        Ok((!axes.is_empty()).then_some(Self { arguments, flags, axes }))
    }

    fn count(&self) -> Result<u64> {
        let count = self.axes.iter().fold(1, |count: u64, axis| count.saturating_mul(axis.scan.count));
        let is_stream = |path: &PathBuf| path.as_os_str() == "-" || path.exists() && !path.is_file();
        if flag(self.flags, "lambda_file").is_some_and(is_stream) {
            Err(refused(
                "a scan reads --lambda-file once for each value, so it must be a file and not a pipe",
            ))
        } else if count > MAX_POINTS {
            Err(refused(format!("the scans have more than the limit of {MAX_POINTS:e} values together")))
        } else {
            Ok(count)
        }
    }

    /// The arguments for one value of each parameter, and those in decimal.
    fn at(&self, mut index: u64) -> (Vec<OsString>, Vec<String>) {
        let (mut arguments, mut values) = (self.arguments.clone(), Vec::new());
        for Axis { name, scan, argument, flag } in self.axes.iter().rev() {
            let [formula, decimal] = scan.at(index % scan.count);
            arguments[*argument] = format!("{flag}{name}={formula}").into();
            values.insert(0, decimal);
            index /= scan.count;
        }
        (arguments, values)
    }

    /// `command` runs a command line without scans.
    pub fn run(&self, command: &(dyn Fn(Vec<OsString>) -> Result + Sync)) -> Result {
        let (mut indices, output) =
            (0..self.count()?, OutputFlags::from_arg_matches(self.flags).map_err(refused)?);
        let plot =
            flag::<PathBuf>(self.flags, "plot").and_then(|_| PlotFlags::from_arg_matches(self.flags).ok());
        let plot = plot.map(|flags| flags.open(&output)).transpose()?.flatten();
        output.check()?;
        pipeline::start_threads(flag(self.flags, "threads").copied())?;

        let (layout, for_plot) = (std::sync::OnceLock::new(), plot.is_some());
        let names: Vec<_> = self.axes.iter().map(|axis| axis.name.clone()).collect();
        let curves = for_plot.then(|| Curves::new(&names, self.axes[names.len() - 1].scan.count));
        let mut rows = Rows {
            output: &output,
            names,
            layout: &layout,
            report: None,
            waiting: Vec::new(),
            notes: Vec::new(),
            curves,
        };
        let fill = |block: &mut Block| Ok(indices.next().map(|index| block.index = index).is_some());
        let compute = |block: &mut Block| {
            let ((arguments, values), share) = (self.at(block.index), Share::new(for_plot));
            let result = share.collect(|| command(arguments));
            (block.values, block.done) = (values, Some((share, result)));
            Ok(())
        };
        pipeline::run(fill, compute, |block| rows.add(block))?;
        let Some(report) = rows.report.take() else { return Err(rows.refusal()) };
        report.finish_with(plot, || {
            let panels =
                rows.curves.map(|curves| curves.panels(layout.get())).transpose()?.unwrap_or_default();
            Ok(Figure { title: self.title(), panels })
        })
    }

    /// The coefficient and the parameters, as they were typed.
    fn title(&self) -> String {
        let q = flag::<String>(self.flags, "q").map(|q| format!("q = {q}"));
        let set = self.flags.try_get_many::<(String, String)>("set").ok().flatten().into_iter().flatten();
        q.into_iter()
            .chain(set.map(|(name, value)| format!("{name} = {value}")))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// The output of the whole scan. It opens with the first value for which the command has a layout.
struct Rows<'a> {
    output: &'a OutputFlags,
    names: Vec<String>,
    layout: &'a std::sync::OnceLock<Layout>,
    report: Option<Report<'a>>,
    /// The values that failed as a whole and have no row yet, with the cause.
    waiting: Vec<(Vec<String>, String)>,
    /// Those of the value before.
    notes: Vec<String>,
    curves: Option<Curves>,
}

/// `l = 2, c = 0.5`.
fn place(names: &[String], values: &[String]) -> String {
    let pair = |(name, value): (&String, &String)| format!("{name} = {}", Layout::plain(value));
    names.iter().zip(values).map(pair).collect::<Vec<_>>().join(", ")
}

impl Rows<'_> {
    /// Why no value was accepted.
    fn refusal(&self) -> Stop {
        match &self.waiting[..] {
            [(_, first), rest @ ..] if rest.iter().all(|other| other.1 == *first) => refused(first),
            [(values, first), ..] => refused(format!("at {}: {first}", place(&self.names, values))),
            [] => refused("this command has no scan"),
        }
    }

    fn add(&mut self, block: &mut Block) -> Result {
        let Some((share, result)) = block.done.take() else { return Ok(()) };
        let (mut captured, values) = (share.lock(), &block.values);
        let is_accepted = captured.rows > 0 || !matches!(result, Err(Stop::Refused(_)));
        let cause = match result {
            Err(Stop::Refused(cause) | Stop::Failed(cause)) => Some(cause),
            _ => None,
        };
        if let Some(own) = captured.layout.take().filter(|_| is_accepted && self.report.is_none())
            && let Ok(own) = own.downcast::<Layout>()
        {
            let layout = self.layout.get_or_init(|| own.scanned(self.names.clone()));
            self.report.insert(Report::open(self.output, layout, None)?).outlive_pipe(self.curves.is_some());
        }
        let Some(report) = &mut self.report else {
            self.waiting.extend(cause.map(|cause| (values.clone(), cause)));
            return if self.waiting.len() < MOST_REFUSED { Ok(()) } else { Err(self.refusal()) };
        };
        for note in captured.notes.iter().filter(|note| !self.notes.contains(note)) {
            tell("note", format_args!("at {}: {note}", place(&self.names, values)));
        }
        self.notes = std::mem::take(&mut captured.notes);
        let (layout, names) = (report.layout, &self.names);
        let fail = |report: &mut Report, values: &[String], cause: &str| {
            let mut chunk = Chunk::default();
            layout.failure(&mut chunk, &[], cause);
            report.write(&mut layout.led_by(values, chunk, &place(names, values)))
        };
        self.waiting.drain(..).try_for_each(|(values, cause)| fail(report, &values, &cause))?;

        let mut chunk = Chunk::counted(captured.rows, captured.failed, captured.first_failure.take());
        captured.bytes.rewind().map_err(spool_error)?;
        let mut reader = BufReader::new(&mut captured.bytes);
        while reader.by_ref().take(COPIED).read_to_end(&mut chunk.bytes).map_err(spool_error)? > 0 {
            if !layout.is_npy() && chunk.bytes.last() != Some(&b'\n') {
                reader.read_until(b'\n', &mut chunk.bytes).map_err(spool_error)?;
            }
            report.write(&mut layout.led_by(values, std::mem::take(&mut chunk), &place(names, values)))?;
        }
        if let Some((curves, points)) = self.curves.as_mut().zip(captured.points.take()) {
            curves.add(values, points);
        }
        cause.map_or(Ok(()), |cause| fail(report, values, &cause))
    }
}
