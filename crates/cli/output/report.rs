//! One command's output from its header to its verdict.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use indicatif::ProgressBar;

use super::layout::{Chunk, Layout};
use super::table::{self, Aligner};
use super::{Format, OutputFlags, Sink, npy, progress, text};
use crate::exit::{Result, Stop, refused};
use crate::plot::{Figure, Plot};
use crate::share::Share;

pub struct Report<'a> {
    pub layout: &'a Layout,
    /// `None` once its reader has gone and the run goes on for a plot.
    sink: Option<Sink>,
    /// Takes the rows in place of a sink, for one value of a scan.
    share: Option<Share>,
    outlives_pipe: bool,
    /// Written with the first rows, so that a refused run prints nothing.
    header: Vec<u8>,
    /// Holds npy rows on their way to a pipe, until their number is known.
    spool: Option<File>,
    aligner: Aligner,
    expected: Option<u64>,
    rows: u64,
    failed: u64,
    first_failure: Option<String>,
    bar: Option<ProgressBar>,
}

fn spool_error(error: io::Error) -> Stop {
    refused(format!("cannot hold the npy rows in a temporary file: {error}; give --output"))
}

impl<'a> Report<'a> {
    /// Opens the output. Call it before the work, so that a wrong path is refused at once.
    pub fn open(flags: &OutputFlags, layout: &'a Layout, expected: Option<u64>) -> Result<Self> {
        let share = Share::current().inspect(|share| share.lock().layout = Some(Box::new(layout.clone())));
        let sink = share.is_none().then(|| Sink::open(flags.output.as_deref())).transpose()?;
        if layout.is_npy() && sink.as_ref().is_some_and(Sink::is_terminal) {
            return Err(refused("npy is binary; give --output, or redirect standard output"));
        }
        let header = match layout.format {
            Format::Table => (layout.leading_header() + &table::header(&layout.columns)).into_bytes(),
            Format::Csv => (layout.leading_header() + &text::csv_header(&layout.columns)).into_bytes(),
            Format::Json => Vec::new(),
            Format::Npy => npy::header(&layout.columns[layout.main()], expected.unwrap_or(0)),
        };
        let spooled =
            layout.is_npy() && expected.is_none() && sink.as_ref().is_some_and(|sink| !sink.can_rewind());
        let bar = share.is_none().then(|| progress::bar(expected)).flatten();
        Ok(Self {
            layout,
            sink,
            share,
            outlives_pipe: false,
            header,
            spool: spooled.then(tempfile::tempfile).transpose().map_err(spool_error)?,
            aligner: Aligner::default(),
            expected,
            rows: 0,
            failed: 0,
            first_failure: None,
            bar,
        })
    }

    /// Goes on after a closed pipe, where the run has a plot still to write.
    pub fn outlive_pipe(&mut self, outlive: bool) {
        self.outlives_pipe = outlive;
    }

    /// Writes the rows of a chunk and empties it.
    pub fn write(&mut self, chunk: &mut Chunk) -> Result {
        if self.layout.comparison.as_ref().is_some_and(|own| own.is_first && own.is_full()) {
            return Err(Stop::ClosedPipe);
        }
        if let Some(share) = &self.share {
            let mut captured = share.lock();
            captured.failed += std::mem::take(&mut chunk.failed);
            captured.first_failure = captured.first_failure.take().or(chunk.first_failure.take());
            captured.points.iter_mut().for_each(|points| points.append(&mut chunk.points));
        }
        self.failed += std::mem::take(&mut chunk.failed);
        self.first_failure = self.first_failure.take().or(chunk.first_failure.take());
        self.write_encoded(&chunk.bytes, std::mem::take(&mut chunk.rows))?;
        chunk.bytes.clear();
        Ok(())
    }

    /// Writes rows that are in the output's format already, as an array in memory is for npy.
    pub fn write_encoded(&mut self, bytes: &[u8], rows: u64) -> Result {
        if let Some(share) = &self.share {
            let mut captured = share.lock();
            captured.rows += rows;
            let held = captured.bytes.write_all(bytes);
            return held.map_err(|error| {
                refused(format!("cannot hold the rows of the scan in a temporary file: {error}"))
            });
        }
        self.rows += rows;
        if let Some(spool) = &mut self.spool {
            spool.write_all(bytes).map_err(spool_error)?;
        } else {
            let header = std::mem::take(&mut self.header);
            if self.layout.format == Format::Table {
                let aligned = self.aligner.align(&String::from_utf8_lossy(&[&header, bytes].concat()));
                self.send(aligned.as_bytes())?;
            } else {
                self.send(&header)?;
                self.send(bytes)?;
            }
        }
        self.bar.iter().for_each(|bar| bar.set_position(self.rows));
        Ok(())
    }

    fn send(&mut self, bytes: &[u8]) -> Result {
        let sent = match (&mut self.sink, &self.bar) {
            (Some(sink), Some(bar)) if sink.is_terminal() => bar.suspend(|| sink.write(bytes)),
            (Some(sink), _) => sink.write(bytes),
            (None, _) => Ok(()),
        };
        if matches!(sent, Err(Stop::ClosedPipe)) && self.outlives_pipe {
            self.sink = None;
            return Ok(());
        }
        sent
    }

    /// Completes the output and then the plot, so that a plot that cannot be written costs no results.
    pub fn finish_with(self, plot: Option<Plot>, figure: impl FnOnce() -> Result<Figure>) -> Result {
        let verdict = self.finish();
        if let Some(plot) = plot.filter(|_| !matches!(verdict, Err(Stop::Refused(_)))) {
            plot.save(figure()?)?;
        }
        verdict
    }

    /// Completes the output, and stops with status 1 if any point failed.
    pub fn finish(mut self) -> Result {
        self.write_encoded(&[], 0)?;
        self.bar.take().inspect(ProgressBar::finish_and_clear);
        if self.layout.is_npy() && self.expected.is_none() {
            self.sink.as_mut().map(Sink::rewind).transpose()?;
            self.send(&npy::header(&self.layout.columns[self.layout.main()], self.rows))?;
        }
        if let Some(mut spool) = self.spool.take() {
            spool.rewind().map_err(spool_error)?;
            let mut buffer = vec![0; 1 << 16];
            while let length @ 1.. = spool.read(&mut buffer).map_err(spool_error)? {
                self.send(&buffer[..length])?;
            }
        }
        self.sink.map(Sink::commit).transpose()?;
        match (self.first_failure, self.failed, self.rows) {
            (None, ..) => Ok(()),
            (Some(first), _, 1) => Err(Stop::Failed(format!("1 of 1 points failed, {first}"))),
            (Some(first), failed, rows) => {
                Err(Stop::Failed(format!("{failed} of {rows} points failed, the first {first}")))
            }
        }
    }
}
