//! What a plot keeps of a stream of results, in bounded memory.

use num_complex::Complex64;

use super::{Map, Panel, Series, Style};
use crate::points::Grid;

/// A curve keeps the lowest and highest point of at most this many runs, several to a pixel.
const MOST_RUNS: usize = 8192;
/// A colour map keeps at most this many columns and rows, about one to a pixel.
const MOST_CELLS: u64 = 1200;

/// Several real quantities as functions of λ.
pub struct Samples {
    grid: Option<Grid>,
    seen: u64,
    /// The corners of the box around the λ so far.
    bounds: [Complex64; 2],
    /// The first and the latest λ.
    ends: [Complex64; 2],
    /// Whether λ has ever moved left, right, down and up.
    moved: [bool; 4],
    run_length: u64,
    /// For each quantity, the extremes of each run of consecutive points.
    runs: Vec<Vec<Run>>,
    /// For each quantity, its colour map.
    cells: Vec<Vec<f64>>,
}

#[derive(Clone, Copy)]
struct Sample {
    place: u64,
    lambda: Complex64,
    value: f64,
}

#[derive(Clone, Copy)]
struct Run([Sample; 2]);

impl Run {
    fn joined(self, Run([low, high]): Run) -> Run {
        let keep =
            |own: Sample, other: Sample, better: bool| if better || own.value.is_nan() { other } else { own };
        Run([
            keep(self.0[0], low, low.value < self.0[0].value),
            keep(self.0[1], high, high.value > self.0[1].value),
        ])
    }
}

/// Whether line `index` of `count` is among the `MOST_CELLS` that a map keeps.
fn is_kept(index: u64, count: u64) -> bool {
    index == 0 || index * MOST_CELLS / count != (index - 1) * MOST_CELLS / count
}

/// The entries of a symmetric ν×ν matrix that get a curve, by their place and their subscripts: those
/// on and above the diagonal while there are colours for them, and otherwise the diagonal.
pub fn entries(nu: usize) -> Vec<(usize, String)> {
    let lowered = |index: usize| -> String {
        let digits = (index + 1).to_string();
        digits.chars().filter_map(|digit| char::from_u32('₀' as u32 + digit.to_digit(10)?)).collect()
    };
    let pairs =
        (0..nu).flat_map(|row| (row..if nu <= 3 { nu } else { row + 1 }).map(move |column| (row, column)));
    let gap = if nu > 9 { "," } else { "" };
    pairs.map(|(row, column)| (row * nu + column, [lowered(row), lowered(column)].join(gap))).collect()
}

impl Samples {
    pub fn new(grid: Option<Grid>, quantities: usize) -> Self {
        Self {
            grid: grid.filter(|grid| grid.is_rectangle()),
            seen: 0,
            bounds: [Complex64::ZERO; 2],
            ends: [Complex64::ZERO; 2],
            moved: [false; 4],
            run_length: 1,
            runs: vec![Vec::new(); quantities],
            cells: vec![Vec::new(); quantities],
        }
    }

    /// Takes the next point. A failed one has NaN for its values.
    pub fn push(&mut self, lambda: Complex64, values: impl Iterator<Item = f64>) {
        if self.seen == 0 {
            (self.bounds, self.ends) = ([lambda; 2], [lambda; 2]);
        }
        let ([low, high], step) = (self.bounds, lambda - self.ends[1]);
        self.bounds[0] = Complex64::new(low.re.min(lambda.re), low.im.min(lambda.im));
        self.bounds[1] = Complex64::new(high.re.max(lambda.re), high.im.max(lambda.im));
        for (moved, now) in
            self.moved.iter_mut().zip([step.re < 0.0, step.re > 0.0, step.im < 0.0, step.im > 0.0])
        {
            *moved |= now;
        }
        self.ends[1] = lambda;
        let place = self.seen;
        self.seen += 1;
        if let Some(Grid { across, up: Some(up) }) = self.grid {
            if is_kept(place % across, across) && is_kept(place / across, up) {
                self.cells.iter_mut().zip(values).for_each(|(cells, value)| cells.push(value));
            }
            return;
        }
        if place == self.run_length * MOST_RUNS as u64 {
            self.run_length *= 2;
            for runs in &mut self.runs {
                *runs = runs.chunks_exact(2).map(|pair| pair[0].joined(pair[1])).collect();
            }
        }
        for (runs, value) in self.runs.iter_mut().zip(values) {
            let run = Run([Sample { place, lambda, value }; 2]);
            match runs.last_mut().filter(|_| !place.is_multiple_of(self.run_length)) {
                Some(last) => *last = last.joined(run),
                None => runs.push(run),
            }
        }
    }

    pub fn is_map(&self) -> bool {
        self.grid.is_some()
    }

    fn along_real_axis(&self) -> bool {
        let size = self.bounds[1] - self.bounds[0];
        size.re > 0.0 || size.im == 0.0
    }

    /// The least and the greatest real part.
    pub fn real_range(&self) -> [f64; 2] {
        self.bounds.map(|corner| corner.re)
    }

    /// One quantity along the sweep: a curve where λ moved one way, and otherwise dots.
    pub fn series(&self, quantity: usize, name: impl Into<String>, colour: usize) -> Series {
        let real = self.along_real_axis();
        let mut samples: Vec<Sample> = self.runs[quantity].iter().flat_map(|run| run.0).collect();
        samples.sort_by_key(|sample| sample.place);
        samples.dedup_by_key(|sample| sample.place);
        let both_ways = self.moved[if real { 0..2 } else { 2..4 }] == [true; 2];
        let style = if both_ways || self.seen < 10 { Style::Dots } else { Style::Curve };
        let points = samples.iter().map(|s| (if real { s.lambda.re } else { s.lambda.im }, s.value));
        Series::new(name, style, colour, points.collect())
    }

    /// A panel of curves, with the axis of λ named.
    pub fn curves(&self, y_label: impl Into<String>, series: Vec<Series>) -> Panel {
        let [low, high] = self.bounds;
        let x_label = match self.along_real_axis() {
            true if low.im == 0.0 && high.im == 0.0 => "λ".into(),
            true if low.im == high.im => format!("Re λ, at Im λ = {:?}", low.im),
            true => "Re λ".into(),
            false => format!("Im λ, at Re λ = {:?}", low.re),
        };
        Panel { x_label, y_label: y_label.into(), series, ..Panel::default() }
    }

    /// One quantity over the rectangle.
    pub fn map(&self, quantity: usize, name: impl Into<String>) -> Panel {
        let columns = self.grid.map_or(1, |grid| grid.across.min(MOST_CELLS)) as usize;
        let (mut values, [first, last], [low, high]) = (self.cells[quantity].clone(), self.ends, self.bounds);
        if first.im > last.im {
            values.reverse();
        }
        if (first.re > last.re) != (first.im > last.im) {
            values.chunks_mut(columns).for_each(<[f64]>::reverse);
        }
        // A point is the centre of its cell.
        let half = |size: f64, count: usize| size / (2 * (count - 1).max(1)) as f64;
        let (x, y) = (half(high.re - low.re, columns), half(high.im - low.im, values.len() / columns));
        Panel {
            x_label: "Re λ".into(),
            y_label: "Im λ".into(),
            x_range: Some(low.re - x..high.re + x),
            y_range: Some(low.im - y..high.im + y),
            map: Some(Map { name: name.into(), columns, values, is_whole: false }),
            ..Panel::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_peak_one_point_wide() {
        let mut samples = Samples::new(None, 1);
        for k in 0..300_000 {
            samples.push(f64::from(k).into(), [if k == 123_457 { 9.0 } else { 1.0 }].into_iter());
        }
        let points = samples.series(0, "", 0).points;
        assert!(points.len() <= 2 * MOST_RUNS && points.contains(&(123_457.0, 9.0)));
    }

    #[test]
    fn a_map_runs_from_its_lower_left_corner_however_it_was_swept() {
        for (re, im) in [
            ([0.0, 1.0], [0.0, 2.0]),
            ([1.0, 0.0], [0.0, 2.0]),
            ([0.0, 1.0], [2.0, 0.0]),
            ([1.0, 0.0], [2.0, 0.0]),
        ] {
            let mut samples = Samples::new(Some(Grid { across: 2, up: Some(2) }), 1);
            for lambda in im.into_iter().flat_map(|im| re.map(|re| Complex64::new(re, im))) {
                samples.push(lambda, [lambda.re + lambda.im].into_iter());
            }
            assert_eq!(samples.map(0, "").map.unwrap().values, [0.0, 1.0, 2.0, 3.0]);
        }
    }
}
