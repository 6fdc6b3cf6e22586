//! `--plot`: a [`Figure`] says what to show, and a [`Plot`] writes it as SVG or PNG.

mod axis;
mod draw;
mod image;
pub mod levels;
pub mod peaks;
mod samples;
pub mod scan;

use std::ops::Range;
use std::path::PathBuf;

use clap::Args;

pub use samples::{Samples, entries};

use crate::exit::{Result, refused};
use crate::output::{OutputFlags, Sink};
use crate::share::Share;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct PlotFlags {
    /// Also draw the results, to a file that ends in .svg or .png
    #[arg(long, value_name = "PATH")]
    plot: Option<PathBuf>,
}

pub struct Plot {
    sink: Sink,
    vector: bool,
}

impl PlotFlags {
    /// Opens the file, if one is asked for. Call it before the work, so that a wrong path is refused at once.
    pub fn open(&self, output: &OutputFlags) -> Result<Option<Plot>> {
        // A scan draws a picture of its own.
        let Some(path) = self.plot.as_ref().filter(|_| Share::current().is_none()) else { return Ok(None) };
        let vector = match path.extension().map(|text| text.to_string_lossy().to_lowercase()).as_deref() {
            Some("svg") => true,
            Some("png") => false,
            _ => {
                return Err(refused(format!("--plot {}: the name must end in .svg or .png", path.display())));
            }
        };
        if output
            .output
            .as_ref()
            .is_some_and(|other| std::path::absolute(other).ok() == std::path::absolute(path).ok())
        {
            return Err(refused("--plot and --output name the same file"));
        }
        Ok(Some(Plot { sink: Sink::open(Some(path))?, vector }))
    }
}

impl Plot {
    pub fn save(mut self, figure: &Figure) -> Result {
        let bytes = if self.vector { image::svg(figure) } else { image::png(figure) };
        self.sink.write(&bytes.map_err(|error| refused(format!("cannot draw the plot: {error}")))?)?;
        self.sink.commit()
    }
}

/// Panels one above the other.
pub struct Figure {
    pub title: String,
    pub panels: Vec<Panel>,
}

#[derive(Default)]
pub struct Panel {
    pub x_label: String,
    pub y_label: String,
    /// By default, what the series need.
    pub x_range: Option<Range<f64>>,
    pub y_range: Option<Range<f64>>,
    pub logarithmic: bool,
    pub series: Vec<Series>,
    pub map: Option<Map>,
}

pub struct Series {
    /// Its entry in the legend, or empty for none.
    pub name: String,
    pub style: Style,
    /// Its place in the palette.
    pub colour: usize,
    /// A point that is not finite leaves a gap.
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Curve,
    Dots,
    /// A dark curve, for the potential.
    Backdrop,
    /// A faint curve, for a level.
    Guide,
    /// A vertical line at each abscissa.
    Spikes,
}

impl Series {
    pub fn new(name: impl Into<String>, style: Style, colour: usize, points: Vec<(f64, f64)>) -> Self {
        Self { name: name.into(), style, colour, points }
    }
}

/// Values on a grid that fills the panel's ranges, row by row from the bottom.
pub struct Map {
    pub name: String,
    pub columns: usize,
    pub values: Vec<f64>,
}
