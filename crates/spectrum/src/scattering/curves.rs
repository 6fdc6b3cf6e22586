//! The eigenphases as continuous functions of λ, with every resonance found.
//!
//! A resonance of any width is a zero of the Jost determinant next to the axis, and so a dip of its logarithm that looks
//! the same on every scale. Pieces of the range are divided until both that and S are smooth on them.

use std::collections::VecDeque;
use std::f64::consts::PI;

use num_complex::Complex64;
use titchmarsh_numbers::Analytic;

use super::eigenphases::phases_among;
use super::matrix::Found;
use crate::Spectrum;

/// The points of a piece, with both its ends, and the parts into which it is divided.
const POINTS: usize = 16;
const PARTS: usize = 3;
/// The pieces of the first look, and the most that are looked at in all.
const FIRST_PIECES: usize = 40;
const MOST_PIECES: usize = 20_000;
/// A piece is not divided once it is this part of λ, where rounding begins to show in the determinant.
const NARROWEST: f64 = 1e-11;
/// Nor is one that has no values, once it has been divided this often.
const BLIND_LEVELS: usize = 2;
/// On a smooth piece, neighbouring values of S differ by less than this,
const STEP: f64 = 0.25;
/// and the third differences of the logarithm are less than this. A zero within the piece makes one of them 0.5 or more.
const KINK: f64 = 0.1;

/// Eigenphases along a range of λ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PhaseShifts {
    /// Rising, and the closer the faster S changes.
    pub lambdas: Vec<f64>,
    /// The eigenphases at each, rising, and none where there is no S. They start in (−π/2, π/2] and are continuous from
    /// there.
    pub phase: Vec<Vec<f64>>,
    /// The places of resonances that are narrower than about 1e-12 λ, and of bound states in the continuum. The sum of the
    /// phases rises by π at each.
    pub narrow: Vec<f64>,
}

/// The place of the lowest logarithm, and the number of zeros there, if it falls and rises as it does about a zero.
fn dip(all: &[Found<f64>]) -> Option<(usize, usize)> {
    let lowest = (0..all.len()).min_by(|&a, &b| all[a].jost.total_cmp(&all[b].jost))?;
    let (near, far) =
        if 2 * lowest < all.len() { (lowest + 3, lowest + 7) } else { (lowest - 3, lowest - 7) };
    let zeros = ((all[far].jost - all[near].jost) / (7.0_f64 / 3.0).ln()).round();
    (1.0..=8.0).contains(&zeros).then_some((lowest, zeros as usize))
}

/// Those of all phases modulo π that follow each other and continue the ones before, with so many jumps by π.
fn continued(phases: &[f64], before: &[f64], jumps: usize) -> Vec<f64> {
    let count = phases.len() as i64;
    let from = |first: i64| {
        (first..first + count).map(|k| phases[k.rem_euclid(count) as usize] + PI * k.div_euclid(count) as f64)
    };
    let mean = |all: &[f64]| all.iter().sum::<f64>() / all.len() as f64;
    let nearest = ((mean(before) - mean(phases)) * count as f64 / PI).round() as i64;
    // Where a channel opens, the sum is no guide.
    let distance = |first: &i64| {
        before.iter().map(|old| from(*first).map(|new| (new - old).abs()).fold(PI, f64::min)).sum::<f64>()
    };
    let best = (nearest - count..=nearest + count)
        .filter(|_| before.len() != phases.len())
        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
    from(best.unwrap_or(nearest) + jumps as i64).collect()
}

impl Spectrum {
    /// Points at which S is to be drawn, and the resonances between them.
    fn resolved(&self, from: f64, to: f64) -> (Vec<f64>, Vec<f64>) {
        let cut = |from: f64, to: f64, parts: usize| {
            (0..=parts)
                .map(move |k| if k == parts { to } else { from + (to - from) * k as f64 / parts as f64 })
        };
        let divided = |from, to, parts, blind| {
            cut(from, to, parts).zip(cut(from, to, parts).skip(1)).map(move |(a, b)| (a, b, blind))
        };
        let (mut waiting, mut points, mut dips) =
            (divided(from, to, FIRST_PIECES, 0).collect::<VecDeque<_>>(), Vec::new(), Vec::new());
        let mut left = MOST_PIECES / self.nu();
        while let Some((start, end, blind)) = waiting.pop_front() {
            let lambdas: Vec<f64> = cut(start, end, POINTS - 1).collect();
            left = left.saturating_sub(1);
            let all = (left > 0).then(|| self.together(&lambdas)).flatten().map(|found| found.1);
            let is_kinked = all
                .iter()
                .flat_map(|all| all.windows(4))
                .any(|w| (w[3].jost - w[0].jost - 3.0 * (w[2].jost - w[1].jost)).abs() > KINK);
            let is_steep = all
                .iter()
                .flat_map(|all| all.windows(2))
                .any(|w| (&w[1].matrix - &w[0].matrix).square() > STEP * STEP);
            let [first, last] =
                [start, end].map(|lambda| self.openings(lambda, 0).ok().map(|own| self.open_channels(&own)));
            let is_narrow = end - start < NARROWEST * start.abs().max(end.abs()).max(1e-3 * (to - from));
            // Values that have no common way may only be too far apart, as they are beside a threshold.
            let is_wide = || first != last || first.is_some() && self.together(&[start]).is_some();
            let is_blind = all.is_none() && left > 0 && !is_wide();
            let is_unseen = all.is_none() && (!is_blind || first.is_some() && blind < BLIND_LEVELS);
            if left > 0 && !is_narrow && (is_kinked || is_steep || is_unseen) {
                waiting.extend(divided(start, end, PARTS, if is_blind { blind + 1 } else { 0 }));
            } else if let Some((place, zeros)) =
                all.filter(|_| is_narrow && (is_kinked || is_steep)).and_then(|all| dip(&all))
            {
                dips.push((lambdas[place], zeros, end - start));
            } else {
                points.extend(lambdas.into_iter().step_by(if is_narrow || left == 0 {
                    POINTS - 1
                } else {
                    1
                }));
            }
        }
        // A zero near the end of a piece shows in the next one too.
        dips.sort_by(|a, b| a.0.total_cmp(&b.0));
        dips.dedup_by(|next, own| next.0 - own.0 < 4.0 * own.2);
        points.sort_by(f64::total_cmp);
        points.dedup();
        points.retain(|point| dips.iter().all(|dip| (point - dip.0).abs() > 4.0 * dip.2));
        (points, dips.into_iter().flat_map(|dip| std::iter::repeat_n(dip.0, dip.1)).collect())
    }

    /// The eigenphases between two values of λ.
    pub fn phase_shifts(&self, from: f64, to: f64) -> PhaseShifts {
        let ((lambdas, narrow), rows) = (
            if from < to { self.resolved(from, to) } else { (vec![from], Vec::new()) },
            self.scattering_size(),
        );
        let (mut values, mut errors) =
            (vec![Complex64::ZERO; lambdas.len() * rows * rows], vec![0.0; lambdas.len()]);
        self.scatterings(&lambdas, &mut values, &mut errors);
        let (mut phases, mut before, mut passed) = (Vec::with_capacity(lambdas.len()), Vec::new(), 0);
        for ((&lambda, matrix), error) in lambdas.iter().zip(values.chunks(rows * rows)).zip(errors) {
            let mut own = vec![0.0; rows];
            phases_among(matrix, error, &mut own);
            own.retain(|phase| Analytic::is_finite(*phase));
            if !own.is_empty() {
                let jumps = narrow[passed..].partition_point(|&place| place < lambda);
                own = if before.is_empty() { own } else { continued(&own, &before, jumps) };
                (before, passed) = (own.clone(), passed + jumps);
            }
            phases.push(own);
        }
        PhaseShifts { lambdas, phase: phases, narrow }
    }
}
