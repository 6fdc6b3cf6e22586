//! The picture of a scan: the first entry of the main field against the innermost parameter, or a curve for each value.

use super::{Panel, Series, Style};
use crate::exit::{Result, refused};
use crate::output::Layout;

/// The rows that a plot holds in memory.
const MOST_POINTS: usize = 2_000_000;
/// More curves than this have no legend.
const MOST_NAMED: usize = 8;
/// A curve of fewer points than this is drawn as dots.
const FEW_POINTS: usize = 8;

/// For each value of the scan, the parameters and the points of its rows.
pub struct Curves {
    names: Vec<String>,
    /// The values of the innermost parameter.
    inner: usize,
    blocks: Vec<(Vec<f64>, Vec<[f64; 3]>)>,
    points: usize,
}

impl Curves {
    pub fn new(names: &[String], inner: u64) -> Self {
        Self { names: names.to_vec(), inner: inner as usize, blocks: Vec::new(), points: 0 }
    }

    pub fn add(&mut self, values: &[String], points: Vec<[f64; 3]>) {
        self.points += points.len().max(1);
        if self.points <= MOST_POINTS {
            self.blocks.push((values.iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect(), points));
        }
    }

    pub fn panels(&self, layout: Option<&Layout>) -> Result<Vec<Panel>> {
        let Some(layout) = layout.filter(|_| self.points <= MOST_POINTS) else {
            return Err(refused(format!("the plot of a scan holds at most {MOST_POINTS} rows")));
        };
        let ([first, main], is_complex) = layout.axis_labels();
        let (rows, last) =
            (self.blocks.iter().map(|block| block.1.len()).max().unwrap_or(0), self.names.len() - 1);
        // Levels are followed along the parameter, and so is anything else that has fewer rows than that has values.
        let follows = rows <= self.inner || first == "index" || first == main;
        let panel = |(part, prefix): (usize, &&str)| {
            let mut series = Vec::new();
            if follows {
                for (outer, k) in
                    self.blocks.chunks(self.inner).flat_map(|outer| (0..rows).map(move |k| (outer, k)))
                {
                    let point = |(values, points): &(Vec<f64>, Vec<[f64; 3]>)| {
                        (values[last], points.get(k).map_or(f64::NAN, |point| point[1 + part]))
                    };
                    let own = outer.iter().find_map(|block| block.1.get(k)).filter(|_| first != main);
                    let name = own
                        .filter(|point| point[0].is_finite())
                        .map(|point| format!("{first} = {:.4}", point[0]));
                    // The rows of a search keep no identity from one value to the next.
                    let is_line = name.is_some() && outer.len() >= FEW_POINTS;
                    let name = name
                        .filter(|_| series.len() == k && (2..=MOST_NAMED).contains(&rows))
                        .unwrap_or_default();
                    let name = name.trim_end_matches('0').trim_end_matches('.');
                    let style = if is_line { Style::Curve } else { Style::Dots };
                    series.push(Series::new(name, style, k, outer.iter().map(point).collect()));
                }
            } else {
                for (k, (values, points)) in self.blocks.iter().enumerate() {
                    let pairs =
                        self.names.iter().zip(values).map(|(name, value)| format!("{name} = {value}"));
                    let name =
                        if self.blocks.len() <= MOST_NAMED { pairs.collect() } else { Vec::new() }.join(", ");
                    let points = points.iter().map(|point| (point[0], point[1 + part])).collect();
                    series.push(Series::new(name, Style::Curve, k, points));
                }
            }
            let x_label = if follows { self.names[last].clone() } else { first.clone() };
            Panel { x_label, y_label: format!("{prefix}{main}"), series, ..Panel::default() }
        };
        Ok(if is_complex { &["Re ", "Im "][..] } else { &[""] }.iter().enumerate().map(panel).collect())
    }
}
