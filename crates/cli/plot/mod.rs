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
use crate::points::real;
use crate::share::Share;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct PlotFlags {
    /// Also draw the results, to a file that ends in .svg or .png
    #[arg(long, value_name = "PATH")]
    plot: Option<PathBuf>,
    /// The part of the horizontal axis that the plot shows
    #[arg(long, value_name = "A:B", requires = "plot", value_parser = range)]
    x_range: Option<Range<f64>>,
    /// The same for the vertical axis of its first panel
    #[arg(long, value_name = "A:B", requires = "plot", value_parser = range)]
    y_range: Option<Range<f64>>,
}

fn range(text: &str) -> std::result::Result<Range<f64>, String> {
    let (start, end) = text.split_once(':').ok_or("a range is two numbers, such as -1:2.5")?;
    Some(real(start)?..real(end)?).filter(|range| range.start < range.end).ok_or("a range must rise".into())
}

pub struct Plot {
    sink: Sink,
    vector: bool,
    x_range: Option<Range<f64>>,
    y_range: Option<Range<f64>>,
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
        let (x_range, y_range) = (self.x_range.clone(), self.y_range.clone());
        Ok(Some(Plot { sink: Sink::open(Some(path))?, vector, x_range, y_range }))
    }
}

impl Plot {
    /// The part of the horizontal axis that was asked for.
    pub fn x_range(&self) -> Option<Range<f64>> {
        self.x_range.clone()
    }

    pub fn save(mut self, mut figure: Figure) -> Result {
        for panel in &mut figure.panels {
            panel.show(self.x_range.clone(), self.y_range.take())?;
        }
        let figure = &figure;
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

impl Panel {
    fn show(&mut self, x: Option<Range<f64>>, mut y: Option<Range<f64>>) -> Result {
        if self.map.is_some() && (x.is_some() || y.is_some()) {
            return Err(refused("a colour map shows its rectangle, so leave out --x-range and --y-range"));
        }
        if let Some(range) = y.as_mut().filter(|_| self.logarithmic) {
            self.logarithmic = range.start > 0.0;
            *range = if self.logarithmic { range.start.log10()..range.end.log10() } else { range.clone() };
        }
        (self.x_range, self.y_range) = (x.or(self.x_range.take()), y.or(self.y_range.take()));
        Ok(())
    }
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
    /// A curve with gaps, through which one below it shows.
    Dashes,
    Dots,
    /// A dark curve, for the potential.
    Backdrop,
    /// A faint line, for a level. Its name stands at its end, and not in the legend.
    Guide,
    /// A vertical line at each abscissa.
    Spikes,
}

impl Series {
    pub fn new(name: impl Into<String>, style: Style, colour: usize, points: Vec<(f64, f64)>) -> Self {
        Self { name: name.into(), style, colour, points }
    }

    fn is_in_legend(&self) -> bool {
        !self.name.is_empty() && self.style != Style::Guide
    }
}

/// Values on a grid that fills the panel's ranges, row by row from the bottom.
pub struct Map {
    pub name: String,
    pub columns: usize,
    pub values: Vec<f64>,
    /// Whether the key covers all values, or else leaves out the extreme ones, as at poles.
    pub is_whole: bool,
}
