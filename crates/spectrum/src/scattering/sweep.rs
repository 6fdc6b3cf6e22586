//! Many values of S: by interpolation where they lie densely, then in SIMD lanes, and what is left one by one.
//!
//! A resonance may be far narrower than the nodes are apart. As for M, the logarithm of the Jost determinant shows it.

use num_complex::Complex64;
use titchmarsh_numbers::{Analytic, Cx, Field, MAX_LANES};
use titchmarsh_weyl::{Dense, Interpolant, Long, NODES, Record, Segment, Start, Summary};

use super::matrix::{Found, WAVE_MARGIN};
use super::transport::InLanes;
use crate::Spectrum;
use crate::frames::largest;

/// Nodes that miss the tolerance by less than this factor are taken again in more bits,
const ROUGH: f64 = 100.0;
/// and the series through them is to fall to this part of it.
const NODE_SHARE: f64 = 1.0 / 16.0;
/// S has no single match point.
const SUMMARY: Summary = Summary { x: f64::NAN, start: Start::Contraction };

/// Writes a matrix of the open channels into one of all channels.
fn spread(open: &[usize], entry: impl Fn(usize) -> Cx<f64>, matrix: &mut [Complex64]) {
    let size = matrix.len().isqrt();
    matrix.fill(Complex64::ZERO);
    for k in 0..open.len().pow(2) {
        matrix[open[k / open.len()] * size + open[k % open.len()]] = entry(k).into();
    }
}

impl Spectrum {
    /// One attempt in lanes for values in order, and their open channels, if those are the same for all.
    pub(super) fn together(&self, lambdas: &[f64]) -> Option<(Vec<usize>, Vec<Found<f64>>)> {
        let openings = self.openings(lambdas[0], 0).ok()?;
        let (open, last) =
            (self.open_channels(&openings), self.openings(lambdas[lambdas.len() - 1], 0).ok()?);
        // Between two values in gaps of a periodic end there may be a band, but lanes never take such an end.
        (open == self.open_channels(&last)).then_some(())?;
        Some((open, self.scatter(&InLanes(self), &openings, lambdas, self.tolerance() - WAVE_MARGIN).ok()??))
    }

    /// S at many points, with a row and a column for each channel. They are zero for one that is closed, and NaN where a
    /// point fails.
    pub fn scatterings<R: Record>(&self, lambdas: &[f64], values: &mut [Complex64], records: &mut [R]) {
        let (rows, mut left, tolerance) = (self.scattering_size(), Vec::new(), self.tolerance().exp2());
        let (size, points) = (rows * rows, lambdas.iter().map(Complex64::from).collect::<Vec<_>>());
        let sample = &mut |segment: &Segment, interpolant: &mut Interpolant| {
            // The ends of the segment lie beyond the nodes, and a threshold between them would not show.
            let nodes: [f64; NODES] = std::array::from_fn(|index| segment.node(index).re);
            let at_ends =
                segment.ends().map(|end| self.openings(end.re, 0).map(|own| self.open_channels(&own)).ok());
            (at_ends[0].is_some() && at_ends[0] == at_ends[1]).then_some(())?;
            let ((open, all), mut matrix) = (self.together(&nodes)?, vec![Complex64::ZERO; size]);
            // Where the way is too long for doubles, only the nodes need more bits.
            let is_rough = self.weyl.can_extend()
                && all.iter().any(|own| own.error > tolerance)
                && all.iter().all(|own| own.error < ROUGH * tolerance);
            for (index, found) in all.iter().enumerate() {
                let error = if is_rough {
                    let own = self.scattering_from(Long::from_f64(nodes[index]), false).ok()?;
                    spread(&open, |k| own.entries[k].to_double(), &mut matrix);
                    own.error.to_f64().max(NODE_SHARE * tolerance)
                } else {
                    spread(&open, |k| found.matrix.entries()[k], &mut matrix);
                    found.error
                };
                interpolant.add_node(index, &|k| matrix[k].into(), error, found.jost);
            }
            Some(SUMMARY)
        };
        let (settings, interpolant) = (&self.weyl.settings, &mut Interpolant::default());
        Dense { settings, rows, lambdas: &points, values, records, left: &mut left, interpolant, sample }
            .interpolate();

        left.sort_by(|&a, &b| lambdas[a].total_cmp(&lambdas[b]));
        let mut groups: Vec<&[usize]> = left.chunks(2 * MAX_LANES).collect();
        while let Some(group) = groups.pop() {
            let found = self.together(&group.iter().map(|&index| lambdas[index]).collect::<Vec<_>>());
            if found.is_none() && group.len() > 1 {
                groups.extend(group.chunks(group.len().div_ceil(2)));
                continue;
            }
            for (lane, &index) in group.iter().enumerate() {
                let (matrix, own) = (
                    &mut values[index * size..][..size],
                    found.as_ref().map(|(open, all)| (open, &all[lane])),
                );
                records[index] =
                    match own.filter(|(_, own)| own.error <= tolerance * largest(own.matrix.entries())) {
                        Some((open, own)) => {
                            spread(open, |k| own.matrix.entries()[k], matrix);
                            R::success(own.error + f64::EPSILON, SUMMARY)
                        }
                        None => match self.scattering(self.exact(lambdas[index])) {
                            Ok(own) => {
                                spread(&own.open, |k| own.entries[k].to_double(), matrix);
                                R::success(own.error.to_f64() + (2 * rows) as f64 * f64::EPSILON, SUMMARY)
                            }
                            Err(failure) => {
                                matrix.fill(Cx::<f64>::one().scale(f64::NAN).into());
                                R::failure(failure)
                            }
                        },
                    };
            }
        }
    }
}
