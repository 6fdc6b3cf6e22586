//! Eigenfunctions drawn in their potential, each about the height of its eigenvalue.

use std::ops::Range;

use rayon::prelude::*;
use titchmarsh::{Complex64, Eigenvalue, Levels, Solver};
use titchmarsh_input::{Settings, Statement};

use super::axis::{quantile, sorted};
use super::{Panel, Series, Style};
use crate::exit::Result;

/// More eigenvalues than this are drawn as dots against their number.
const MOST_FUNCTIONS: usize = 30;
const TOLERANCE: f64 = 1e-5;
/// The points of a curve, and of a look at how far it reaches.
const POINTS: usize = 800;
const FEW_POINTS: usize = 101;
/// A function has ended where it stays below this part of its largest value.
const FAINT: f64 = 0.01;
/// Levels that are nearer than this part of the picture's height form a cluster.
const CLUSTER: f64 = 0.02;
/// The most looks at one function, each of which is wider or narrower than the one before.
const LOOKS: usize = 60;

fn spaced(range: &Range<f64>, count: usize) -> Vec<f64> {
    (0..count).map(|k| range.start + (range.end - range.start) * k as f64 / (count - 1) as f64).collect()
}

/// The points of a curve. They keep just inside the range, whose ends may be singular.
fn inside(range: &Range<f64>, count: usize) -> Vec<f64> {
    let margin = 0.2 * (range.end - range.start) / count as f64;
    spaced(&(range.start + margin..range.end - margin), count)
}

fn values(level: &Eigenvalue, points: &[f64]) -> Vec<Complex64> {
    let states = level.complex_eigenfunction(points).unwrap_or_default();
    states.iter().map(|state| state.value[0]).collect()
}

fn largest(values: &[Complex64]) -> f64 {
    values.iter().fold(0.0, |most, value| most.max(value.norm()))
}

/// The part of the interval within which a function lies.
fn extent(level: &Eigenvalue, [left, right]: [f64; 2]) -> Range<f64> {
    let mut range = match (left.is_finite(), right.is_finite()) {
        (true, true) => left..right,
        (true, false) => left..left + 1.0,
        (false, true) => right - 1.0..right,
        (false, false) => -1.0..1.0,
    };
    let mut has_shrunk = false;
    for _ in 0..LOOKS {
        let (points, width) = (inside(&range, FEW_POINTS), range.end - range.start);
        let values = values(level, &points);
        let faint = FAINT * largest(&values);
        let shows = |value: &Complex64| value.norm() >= faint;
        let Some((first, last)) = values.iter().position(shows).zip(values.iter().rposition(shows)) else {
            break;
        };
        let opens =
            [first < FEW_POINTS / 5 && range.start > left, last > 4 * FEW_POINTS / 5 && range.end < right];
        if !has_shrunk && opens.contains(&true) {
            let [down, up] = opens.map(|opens| if opens { width } else { 0.0 });
            range = (range.start - down).max(left)..(range.end + up).min(right);
            continue;
        }
        range = points[first.saturating_sub(1)]..points[(last + 1).min(FEW_POINTS - 1)];
        has_shrunk = true;
        if last - first > FEW_POINTS / 5 {
            break;
        }
    }
    range
}

/// What a picture of these functions shows: all of them, and an end that is near.
fn shown(solver: &Solver, levels: &[Eigenvalue]) -> Range<f64> {
    let [left, right] = [solver.left(), solver.right()];
    let extents = levels.par_iter().map(|level| extent(level, [left, right]));
    let Range { start, end } =
        extents.reduce_with(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0.0..1.0);
    let width = end - start;
    let towards = |own: f64, end: f64| {
        if (end - own).abs() < 0.5 * width { end } else { own + (0.08 * width).copysign(end - own) }
    };
    towards(start, left)..towards(end, right)
}

/// The potential between two heights that leave room for the levels.
fn in_potential(solver: &Solver, range: Range<f64>, [lowest, highest]: [f64; 2]) -> (Panel, f64) {
    let points: Vec<_> =
        inside(&range, POINTS).into_iter().map(|x| (x, solver.potential(x).unwrap_or(f64::NAN))).collect();
    // A singular well is cut off.
    let heights = sorted(points.iter().map(|point| point.1));
    let [least, low, high] = [0.01, 0.15, 0.85].map(|fraction| quantile(&heights, fraction));
    let bottom = least.max(low.min(lowest) - (high - low).max(0.3 * (highest - lowest))).min(lowest);
    let span = Some(highest - bottom)
        .filter(|&span| span > 1e-3 * highest.abs())
        .unwrap_or(highest.abs().max(1e-300));
    let panel = Panel {
        x_label: "x".into(),
        y_label: "q/w and λ".into(),
        x_range: Some(range),
        y_range: Some(bottom - 0.15 * span..highest + 0.35 * span),
        series: vec![Series::new("", Style::Backdrop, 0, points)],
        ..Panel::default()
    };
    (panel, span)
}

fn guide(panel: &Panel, level: f64, name: String) -> Series {
    let range = panel.x_range.clone().unwrap_or_default();
    Series::new(name, Style::Guide, 0, vec![(range.start, level), (range.end, level)])
}

/// One eigenfunction to scale, above its level in the potential.
pub fn one(solver: &Solver, level: f64, parts: Vec<Series>) -> Vec<Panel> {
    let ends = parts[0].points.first().zip(parts[0].points.last()).map(|(first, last)| first.0..last.0);
    let range = ends.filter(|range| range.start < range.end);
    let above = Panel {
        x_label: "x".into(),
        y_label: "y".into(),
        x_range: range.clone(),
        series: parts,
        ..Panel::default()
    };
    let below = range.map(|range| {
        let mut panel = in_potential(solver, range, [level; 2]).0;
        panel.series.push(guide(&panel, level, String::new()));
        panel
    });
    [above].into_iter().chain(below).collect()
}

/// The picture of the eigenvalues `found`, which answer `which`.
pub fn panel(
    statement: &Statement,
    which: Levels,
    found: &[f64],
    range: Option<Range<f64>>,
) -> Result<Panel> {
    if found.is_empty() || found.len() > MOST_FUNCTIONS {
        let first = if let Levels::Indices(indices) = &which { indices.start } else { 0 };
        let points = found.iter().enumerate().map(|(k, &level)| ((first + k) as f64, level)).collect();
        let x_label = if matches!(which, Levels::Indices(_)) { "index" } else { "number in the list" }.into();
        let series = vec![Series::new("", Style::Dots, 0, points)];
        return Ok(Panel { x_label, y_label: "λ".into(), series, ..Panel::default() });
    }
    let solver = Settings { tol: Some(TOLERANCE), ..Settings::default() }.solver(statement)?;
    let levels: Vec<Eigenvalue> = solver.eigenvalues(which)?.flatten().take(MOST_FUNCTIONS).collect();
    let range = range.unwrap_or_else(|| shown(&solver, &levels));
    let points = inside(&range, POINTS);
    let function = |(k, level): (usize, &Eigenvalue)| {
        let curve = points.iter().zip(values(level, &points)).map(|(&x, y)| (x, y.re)).collect();
        (level.value, Series::new(level.index.unwrap_or(k).to_string(), Style::Curve, k, curve))
    };
    let (functions, ends) =
        (levels.par_iter().enumerate().map(function).collect(), [found[0], found[found.len() - 1]]);
    Ok(at_their_levels(&solver, (range, ends), functions, statement.is_complex()))
}

/// Some functions, each with its eigenvalue and named by its index, over the points at which they are given.
pub fn many(solver: &Solver, functions: Vec<(f64, Series)>, is_complex: bool) -> Panel {
    let (points, levels) = (&functions[0].1.points, [functions[0].0, functions[functions.len() - 1].0]);
    let (start, end) = (points[0].0, points[points.len() - 1].0);
    let margin = if start < end { 0.0 } else { 1.0 };
    at_their_levels(solver, (start - margin..end + margin, levels), functions, is_complex)
}

fn at_their_levels(
    solver: &Solver,
    (range, ends): (Range<f64>, [f64; 2]),
    functions: Vec<(f64, Series)>,
    is_complex: bool,
) -> Panel {
    let (mut panel, span) = in_potential(solver, range, ends);
    let levels: Vec<f64> = functions.iter().map(|function| function.0).collect();
    for (k, (level, mut function)) in functions.into_iter().enumerate() {
        // Levels in a cluster share their room, and all but the first are dashed if they have the points for it.
        let gaps = levels.iter().map(|other| (other - level).abs());
        let height = 0.45 * gaps.filter(|&gap| gap > CLUSTER * span).fold(0.25 * span, f64::min);
        if k > 0 && level - levels[k - 1] <= CLUSTER * span && function.points.len() >= POINTS / 2 {
            function.style = Style::Dashes;
        }
        // A function may be unbounded at a singular end.
        let (count, points) = (function.points.len(), &mut function.points);
        let inner = points[count / 100..count - count / 100].iter();
        let scale = height / inner.fold(1e-300, |most, own| own.1.abs().max(most));
        points.iter_mut().for_each(|point| point.1 = level + scale * point.1);
        panel.series.extend([guide(&panel, level, std::mem::take(&mut function.name)), function]);
    }
    if is_complex {
        panel.y_label += ", with Re y";
    }
    panel
}
