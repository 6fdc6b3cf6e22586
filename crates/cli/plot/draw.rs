//! A figure on any backend of plotters.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{Ranged, ValueFormatter};
use plotters::prelude::*;
use plotters::style::colors::colormaps::{ColorMap, DerivedColorMap, ViridisRGB};

use super::axis::{Axis, bulk, quantile, sorted};
use super::{Figure, Map, Panel, Series, Style};

/// Plotters places everything on whole pixels, so it draws this much larger than the picture shows.
pub const SCALE: u32 = 4;
pub const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
const WIDTH: u32 = 860;
const TITLE_HEIGHT: u32 = 40;
const LONGEST_TITLE: usize = 100;
/// A logarithmic axis reaches this many decades below the median, so that a vanishing tail leaves room.
const DECADES_BELOW: f64 = 30.0;
/// The points of a dash.
const DASH: usize = 8;
/// The height of a line of labels, in pixels.
const LABEL_HEIGHT: i32 = 14;
const INK: RGBColor = RGBColor(40, 40, 40);
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const PALETTE: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

pub type Drawn<T = ()> = Result<T, Box<dyn Error>>;
type Chart<'a, Backend> = ChartContext<'a, Backend, Cartesian2d<Axis, Axis>>;

/// A colour map and its place, which each format lays over the drawing in its own way.
pub struct Raster {
    pub corner: (u32, u32),
    pub size: (u32, u32),
    pub columns: usize,
    /// Row by row from the top.
    pub colours: Vec<[u8; 3]>,
}

/// The size of the drawing, in units of 1/`SCALE` pixel.
pub fn size(figure: &Figure) -> (u32, u32) {
    let height = if figure.panels.len() == 1 { 480 } else { 330 * figure.panels.len() as u32 };
    (WIDTH * SCALE, (TITLE_HEIGHT + height) * SCALE)
}

fn text(size: u32) -> TextStyle<'static> {
    (FONT, size * SCALE).into_font().color(&INK)
}

fn shown<T, E: Error + Send + Sync>(result: Result<T, DrawingAreaErrorKind<E>>) -> Drawn<T> {
    result.map_err(|error| error.to_string().into())
}

pub fn figure<Backend: DrawingBackend>(backend: Backend, figure: &Figure) -> Drawn<Vec<Raster>> {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "bad font")?;
    let root = backend.into_drawing_area();
    shown(root.fill(&WHITE))?;
    let mut title: String = figure.title.chars().take(LONGEST_TITLE).collect();
    if title.len() < figure.title.len() {
        title.push('…');
    }
    let corner = (16 * SCALE as i32, 14 * SCALE as i32);
    shown(root.draw_text(&title.replace(char::is_control, " "), &text(17), corner))?;
    let areas = root.margin(TITLE_HEIGHT * SCALE, 0, 0, 0).split_evenly((figure.panels.len(), 1));
    let mut rasters = Vec::new();
    for (area, panel) in areas.iter().zip(&figure.panels) {
        match &panel.map {
            Some(map) => rasters.extend(colour_map(area, panel, map)?),
            None => curves(area, panel)?,
        }
    }
    shown(root.present())?;
    Ok(rasters)
}

fn height(panel: &Panel, value: f64) -> f64 {
    if panel.logarithmic { value.log10() } else { value }
}

fn axes(panel: &Panel) -> (Axis, Axis) {
    let points = |spikes: bool| {
        let wanted = panel.series.iter().filter(move |series| spikes || series.style != Style::Spikes);
        wanted.flat_map(|series| &series.points)
    };
    let dots = panel.series.iter().any(|series| series.style == Style::Dots);
    let xs = sorted(points(true).map(|p| p.0));
    let x = panel.x_range.clone().unwrap_or(quantile(&xs, 0.0)..quantile(&xs, 1.0));
    let ys = sorted(points(false).filter(|p| (x.start..=x.end).contains(&p.0)).map(|p| height(panel, p.1)));
    let y = match &panel.y_range {
        Some(range) => range.clone(),
        None if panel.logarithmic => {
            quantile(&ys, 0.0).max(quantile(&ys, 0.5) - DECADES_BELOW)..quantile(&ys, 1.0)
        }
        None => bulk(&ys, if dots { f64::INFINITY } else { 3.0 }),
    };
    let margin = if panel.map.is_some() { 0.0 } else { 0.04 };
    (Axis::new(x, if dots { margin } else { 0.0 }, false), Axis::new(y, margin, panel.logarithmic))
}

/// The width in pixels that the labels of an axis need.
fn label_width(axis: &Axis) -> u32 {
    let lengths = axis.key_points(8usize).into_iter().map(|tick| axis.format_ext(&tick).chars().count());
    8 * lengths.max().unwrap_or(0).max(5) as u32
}

fn frame<'a, Backend: DrawingBackend>(
    area: &'a DrawingArea<Backend, Shift>,
    panel: &Panel,
) -> Drawn<Chart<'a, Backend>> {
    let (x, y) = axes(panel);
    let (x_ticks, left) = ((WIDTH / (label_width(&x) + 40)) as usize, label_width(&y) + 44);
    let mut builder = ChartBuilder::on(area);
    builder.margin(10 * SCALE).margin_right(44 * SCALE);
    builder.x_label_area_size(46 * SCALE).y_label_area_size(left * SCALE);
    let mut chart = shown(builder.build_cartesian_2d(x, y))?;
    let mut mesh = chart.configure_mesh();
    mesh.x_labels(x_ticks).y_labels(8).x_desc(&panel.x_label).y_desc(&panel.y_label);
    mesh.label_style(text(15)).axis_desc_style(text(17)).set_all_tick_mark_size(4 * SCALE);
    mesh.axis_style(INK.stroke_width(SCALE)).light_line_style(TRANSPARENT).max_light_lines(0);
    shown(mesh.bold_line_style(RGBColor(230, 230, 230).stroke_width(SCALE)).draw())?;
    Ok(chart)
}

/// The parts of a curve between two heights, cut where it leaves them and at its gaps.
fn clipped(points: &[(f64, f64)], low: f64, high: f64, has_poles: bool) -> Vec<Vec<(f64, f64)>> {
    let mut parts: Vec<Vec<(f64, f64)>> = Vec::new();
    for pair in points.windows(2).filter(|pair| pair.iter().all(|p| p.0.is_finite() && p.1.is_finite())) {
        let [(x0, y0), (x1, y1)] = [pair[0], pair[1]];
        // A jump from above the panel to below it is a pole, and no part of the curve.
        if y0.max(y1) < low || y0.min(y1) > high || (has_poles && y0.min(y1) < low && y0.max(y1) > high) {
            continue;
        }
        let inside = |(x, y): (f64, f64)| {
            let level = y.clamp(low, high);
            if level == y { (x, y) } else { (x0 + (x1 - x0) * (level - y0) / (y1 - y0), level) }
        };
        let (start, end) = (inside(pair[0]), inside(pair[1]));
        match parts.last_mut() {
            Some(part) if part.last() == Some(&start) => part.push(end),
            _ => parts.push(vec![start, end]),
        }
    }
    parts
}

/// The parts of a curve within the ranges of both axes.
fn within(points: &[(f64, f64)], x: &Range<f64>, y: &Range<f64>) -> Vec<Vec<(f64, f64)>> {
    let mirrored = |part: &[(f64, f64)]| part.iter().map(|&(x, y)| (y, x)).collect::<Vec<_>>();
    let parts = clipped(&mirrored(points), x.start, x.end, false);
    parts.iter().flat_map(|part| clipped(&mirrored(part), y.start, y.end, true)).collect()
}

fn series<Backend: DrawingBackend>(chart: &mut Chart<Backend>, panel: &Panel, series: &Series) -> Drawn {
    let (x, y) = (chart.x_range(), chart.y_range());
    let colour = PALETTE[series.colour % PALETTE.len()];
    let pen = match series.style {
        Style::Backdrop => INK.stroke_width(2 * SCALE),
        Style::Guide => RGBColor(170, 170, 170).stroke_width(SCALE),
        _ => colour.stroke_width(3 * SCALE / 2),
    };
    let points: Vec<(f64, f64)> = series.points.iter().map(|&(x, y)| (x, height(panel, y))).collect();
    let parts = match series.style {
        Style::Dots => Vec::new(),
        Style::Spikes => {
            points.iter().filter(|p| x.contains(&p.0)).map(|&(x, _)| vec![(x, y.start), (x, y.end)]).collect()
        }
        Style::Dashes => points.chunks(DASH).step_by(2).flat_map(|dash| within(dash, &x, &y)).collect(),
        _ => within(&points, &x, &y),
    };
    for part in parts {
        // Points closer than a pixel add nothing but jagged corners.
        let mut kept: Vec<(f64, f64)> = Vec::new();
        for (index, point) in part.iter().enumerate() {
            let here = chart.backend_coord(point);
            let apart =
                |last: (i32, i32)| (last.0 - here.0).abs().max((last.1 - here.1).abs()) >= SCALE as i32;
            if index + 1 == part.len() || kept.last().is_none_or(|last| apart(chart.backend_coord(last))) {
                kept.push(*point);
            }
        }
        // The bitmap backend's mitres overshoot at a sharp peak, so a path ends wherever it turns.
        let turns = |k: usize| (kept[k].1 - kept[k - 1].1) * (kept[k + 1].1 - kept[k].1) < 0.0;
        let mut start = 0;
        for end in (1..kept.len()).filter(|&k| k + 1 == kept.len() || turns(k)) {
            shown(chart.plotting_area().draw(&PathElement::new(&kept[start..=end], pen)))?;
            start = end;
        }
    }
    let radius = if points.len() > 200 { 3 * SCALE / 2 } else { 4 * SCALE };
    let dots = points.iter().filter(|p| series.style == Style::Dots && x.contains(&p.0) && y.contains(&p.1));
    let entry = shown(chart.draw_series(dots.map(|&point| Circle::new(point, radius, colour.filled()))))?;
    if series.is_in_legend() {
        entry
            .label(&series.name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18 * SCALE as i32, y)], pen));
    }
    Ok(())
}

/// The corner in which a legend hides the fewest points.
fn emptiest_corner<Backend: DrawingBackend>(chart: &Chart<Backend>, panel: &Panel) -> SeriesLabelPosition {
    use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
    let fraction = |value: f64, range: Range<f64>| (value - range.start) / (range.end - range.start);
    let hidden = |&(_, x, y): &(SeriesLabelPosition, f64, f64)| {
        let near = |point: &&(f64, f64)| {
            (fraction(point.0, chart.x_range()) - x).abs() < 0.15
                && (fraction(height(panel, point.1), chart.y_range()) - y).abs() < 0.35
        };
        panel.series.iter().flat_map(|series| &series.points).filter(near).count()
    };
    let corners =
        [(UpperRight, 1.0, 1.0), (UpperLeft, 0.0, 1.0), (LowerRight, 1.0, 0.0), (LowerLeft, 0.0, 0.0)];
    corners.into_iter().min_by_key(hidden).map_or(UpperRight, |corner| corner.0)
}

/// Names the levels at the right edge. Those that are too close for that share a label.
fn label_guides<Backend: DrawingBackend>(chart: &Chart<Backend>, panel: &Panel) -> Drawn {
    let guides = panel.series.iter().filter(|series| series.style == Style::Guide && !series.name.is_empty());
    let (right, mut labels) = (chart.x_range().end, Vec::<(f64, &str, &str)>::new());
    for guide in guides.filter(|guide| chart.y_range().contains(&guide.points[0].1)) {
        let (level, row) = (guide.points[0].1, |level: f64| chart.backend_coord(&(right, level)).1);
        match labels.last_mut() {
            Some(last) if row(last.0) - row(level) < LABEL_HEIGHT * SCALE as i32 => last.2 = &guide.name,
            _ => labels.push((level, &guide.name, &guide.name)),
        }
    }
    for (level, first, last) in labels {
        let name = if first == last { first.into() } else { format!("{first}–{last}") };
        let label = Text::new(name, (4 * SCALE as i32, -5 * SCALE as i32), text(13));
        shown(chart.plotting_area().draw(&(EmptyElement::at((right, level)) + label)))?;
    }
    Ok(())
}

fn curves<Backend: DrawingBackend>(area: &DrawingArea<Backend, Shift>, panel: &Panel) -> Drawn {
    let mut chart = frame(area, panel)?;
    panel.series.iter().try_for_each(|one| series(&mut chart, panel, one))?;
    label_guides(&chart, panel)?;
    if panel.series.iter().any(Series::is_in_legend) {
        let corner = emptiest_corner(&chart, panel);
        let mut legend = chart.configure_series_labels();
        legend.position(corner).margin(8 * SCALE).legend_area_size(26 * SCALE);
        shown(legend.label_font(text(15)).background_style(WHITE.mix(0.85)).draw())?;
    }
    Ok(())
}

fn raster<Backend: DrawingBackend>(chart: &Chart<Backend>, columns: usize, colours: Vec<[u8; 3]>) -> Raster {
    let (x, y) = chart.plotting_area().get_pixel_range();
    Raster {
        corner: (x.start as u32, y.start as u32),
        size: (x.len() as u32, y.len() as u32),
        columns,
        colours,
    }
}

/// The map and its key. Values of both signs are blue and red about white; a failed point is grey.
fn colour_map<Backend: DrawingBackend>(
    area: &DrawingArea<Backend, Shift>,
    panel: &Panel,
    map: &Map,
) -> Drawn<[Raster; 2]> {
    const KEY_STEPS: u32 = 256;
    let values = sorted(map.values.iter().copied());
    let range = match values[..] {
        [least, .., most] if map.is_whole && least < most => least..most,
        _ => bulk(&values, 0.3),
    };
    let signed = range.start < 0.0 && range.end > 0.0;
    let reach = range.end.max(-range.start);
    let scale = Axis::new(if signed { -reach..reach } else { range }, 0.0, false);
    let diverging =
        DerivedColorMap::new(&[RGBColor(33, 82, 160), RGBColor(247, 247, 247), RGBColor(178, 24, 43)]);
    let colour = |fraction: f64| -> [u8; 3] {
        let level = fraction.clamp(0.0, 1.0) as f32;
        match fraction {
            _ if fraction.is_nan() => [128; 3],
            _ if signed => diverging.get_color(level).rgb().into(),
            _ => ViridisRGB::get_color(level).rgb().into(),
        }
    };
    let (left, right) = area.split_horizontally((WIDTH - 80 - label_width(&scale)) * SCALE);
    let fraction = |value: &f64| (value - scale.range.start) / (scale.range.end - scale.range.start);
    let colours = map.values.chunks(map.columns).rev().flatten().map(fraction).map(colour).collect();
    let picture = raster(&frame(&left, panel)?, map.columns, colours);

    let mut builder = ChartBuilder::on(&right);
    builder.margin(10 * SCALE).margin_left(0).margin_bottom(56 * SCALE);
    builder.right_y_label_area_size((label_width(&scale) + 54) * SCALE);
    let mut key = shown(builder.build_cartesian_2d(Axis::new(0.0..1.0, 0.0, false), scale.clone()))?;
    let mut mesh = key.configure_mesh();
    mesh.disable_mesh().y_labels(8).y_desc(&map.name).label_style(text(15)).axis_desc_style(text(17));
    shown(mesh.set_all_tick_mark_size(4 * SCALE).axis_style(INK.stroke_width(SCALE)).draw())?;
    let steps = (0..KEY_STEPS).rev().map(|step| colour(f64::from(step) / f64::from(KEY_STEPS - 1)));
    Ok([picture, raster(&key, 1, steps.collect())])
}
