//! [X, ∞) as a row of panels, on each of which log Q is smooth and changes little.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::family::Family;
use crate::coefficient::Point;
use crate::disc::Disc;
use crate::fault::Fault;
use crate::scalar::C;

/// Q is followed this far. A turning point further out is past any λ and any coefficient in use.
const FAR: f64 = 1e30;
/// Or until |Q| leaves this range, in which complex division is safe.
const RANGE: std::ops::Range<f64> = 1e-100..1e100;
/// The most that log Q may change over half a panel, or Q over the disc around it as a part of itself.
const CHANGE: f64 = 0.7;
/// A panel this much narrower than its distance from the origin has met a zero or a singular point.
const NARROWEST: f64 = 1e-13;
const MAX_PANELS: usize = 5000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Panel {
    pub lo: f64,
    pub hi: f64,
    /// log Q in the middle, on the branch that is continuous from X.
    pub log: Complex64,
    /// The change of log Q from end to end, through the middle.
    pub change: f64,
    /// Whether Q may have a feature here that three samples would not show.
    pub unsettled: bool,
}

/// One Q of a family, followed from X towards infinity.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub shift: Complex64,
    /// log Q at X.
    pub start: Complex64,
    /// Distances count from here, where the panels' doubling starts.
    pub origin: f64,
    /// There are two at least.
    pub panels: Vec<Panel>,
}

/// The logarithm whose imaginary part is nearest to `angle`.
fn log_near(value: Complex64, angle: f64) -> Complex64 {
    let square = value.norm_sqr();
    let log = if square.is_normal() { Complex64::new(0.5 * square.ln(), value.arg()) } else { value.ln() };
    Complex64::new(log.re, log.im + TAU * ((angle - log.im) / TAU).round())
}

impl Path {
    /// log Q at X, on the branch whose argument is nearest to `angle`.
    pub fn start(family: &Family, shift: Complex64, angle: f64) -> Result<Complex64, Fault> {
        let x = family.match_point;
        // Adding zero turns −0 into +0, so that a negative Q has the argument π.
        match family.value(x, shift) + Complex64::ZERO {
            first if RANGE.contains(&first.norm()) => Ok(log_near(first, angle)),
            first => Err(if first.norm() < 1.0 { Fault::TurningPoint(x) } else { Fault::NotSmooth(x) }),
        }
    }

    /// Follows Q from that branch.
    pub fn new(family: &Family, shift: Complex64, angle: f64) -> Result<Self, Fault> {
        let (x, start) = (family.match_point, Self::start(family, shift, angle)?);
        let mut path = Self { shift, start, origin: x - x.abs().max(1.0), panels: Vec::new() };
        let (mut lo, mut log) = (x, start);
        while path.panels.len() < 2 || (lo < FAR && RANGE.contains(&log.re.exp())) {
            if path.panels.len() == MAX_PANELS {
                return Err(Fault::NotSmooth(lo));
            }
            // A Q that has become constant may overflow inside its formula further out, as i + 1/(1 + exp(x)) does.
            let is_flat = path.panels.len() >= 2
                && path.panels.last().is_some_and(|last| !last.unsettled && last.change < f64::EPSILON);
            if is_flat && !family.value(lo + 2.0 * (lo - path.origin), shift).is_finite() {
                break;
            }
            let (panel, end) = path.next(family, lo, log)?;
            path.panels.push(panel);
            (lo, log) = (panel.hi, end);
        }
        Ok(path)
    }

    /// The widest panel from `lo`, and log Q at its far end.
    fn next(&self, family: &Family, lo: f64, log: Complex64) -> Result<(Panel, Complex64), Fault> {
        let (unsettled, widest) = (lo < family.settled_from, lo - self.origin);
        let mut width = widest;
        while width > NARROWEST * widest {
            let hi = lo + width;
            let middle = log_near(family.value(lo + 0.5 * width, self.shift), log.im);
            let end = log_near(family.value(hi, self.shift), middle.im);
            let changes = [middle - log, end - middle].map(|change| change.norm_sqr().sqrt());
            let radius = || Disc::around(&family.expansion.coefficient.complex, lo, hi).radius;
            if changes.iter().all(|&change| change <= CHANGE)
                && (!unsettled || radius() <= CHANGE * middle.re.exp())
            {
                return Ok((Panel { lo, hi, log: middle, change: changes[0] + changes[1], unsettled }, end));
            }
            width *= 0.5;
        }
        // At a zero Q has shrunk from panel to panel, and the formula itself is regular.
        let shrinks = self.panels.iter().rev().nth(11).is_none_or(|earlier| log.re < earlier.log.re - 3.0);
        let is_regular =
            Disc::around(&family.expansion.coefficient.complex, lo, lo + 1e3 * width).radius.is_finite();
        let is_defined = C::from(family.value(lo + 1e3 * width, self.shift)).abs().is_finite();
        let place = format!("{lo:.7e}").parse().unwrap_or(lo);
        Err(if shrinks && is_regular && is_defined {
            Fault::TurningPoint(place)
        } else {
            Fault::NotSmooth(place)
        })
    }

    /// log Q at a point of a panel.
    pub fn log(&self, family: &Family, panel: &Panel, x: f64) -> Complex64 {
        log_near(family.value(x, self.shift), panel.log.im)
    }

    /// A point of a panel, with Q^(1/n) there.
    pub fn point(&self, family: &Family, panel: &Panel, x: f64) -> Point {
        Point { x, shift: self.shift, root: (self.log(family, panel, x) / family.order() as f64).exp() }
    }
}
