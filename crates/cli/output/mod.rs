//! Results on their way out: a [`Layout`] turns rows into a [`Chunk`] on any thread, and a [`Report`]
//! writes the chunks in order.

mod compared;
mod decimal;
mod layout;
mod npy;
mod progress;
mod report;
mod scanned;
mod sink;
mod table;
mod text;

use std::path::PathBuf;

use clap::{Args, ValueEnum};

pub use layout::{Cell, Chunk, Column, Layout};
pub use report::Report;
pub use sink::Sink;

use crate::exit::{Result, refused};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    Npy,
}

/// The flags that say where results go.
#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// The format; json is one object a line [default: what the extension of --output says, or table]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,

    /// Write to a file, which is replaced only once the run is complete
    #[arg(long, value_name = "PATH")]
    pub output: Option<PathBuf>,
}

impl OutputFlags {
    /// Refuses a file that cannot be written, for work that comes before its report is opened.
    pub fn check(&self) -> Result {
        let is_device =
            self.output.as_ref().is_some_and(|path| path.exists() && !path.is_file() && !path.is_dir());
        if is_device { Ok(()) } else { Sink::open(self.output.as_deref()).map(drop) }
    }

    pub fn format(&self) -> Result<Format> {
        let extension = self.output.as_ref().and_then(|path| path.extension());
        match (self.format, extension.map(|text| text.to_string_lossy().to_lowercase()).as_deref()) {
            (Some(format), _) => Ok(format),
            (_, Some("csv")) => Ok(Format::Csv),
            (_, Some("json" | "jsonl" | "ndjson")) => Ok(Format::Json),
            (_, Some("npy")) => Ok(Format::Npy),
            (_, None | Some("txt" | "dat" | "out" | "log")) => Ok(Format::Table),
            (_, Some("svg" | "png")) => {
                Err(refused("--output is for numbers; a picture is written by --plot"))
            }
            (_, Some(other)) => Err(refused(format!(
                "the extension .{other} names no format; use .csv, .json, .npy or .txt, or give --format"
            ))),
        }
    }
}
