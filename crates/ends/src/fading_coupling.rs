//! The error of starting channels of order 2 one by one, as if nothing coupled them beyond X.
//!
//! A coupling c between the channels i and j changes Zᵀ J δZ by the integral of c y_i y_j beyond X. A solution whose
//! norm at X is one has |y|² ≤ 1/G further out, times its decay, where G = p r, and r is the modulus of its exponent but
//! no less than the reciprocal of the distance. The frame asks for E_ii E_jj ≥ |Δ_ij|², so a channel that the way back damps
//! takes the larger share. The other then needs the second order too, which is the integral of c²/(G_i G_j Re s_j).

use std::sync::Arc;

use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_operator::{Hamiltonian, Position, Role, Sampler, Survey};

use crate::touching::{PARTS, station};

/// So many octaves have all their stations, and the others every fourth.
const FINE_OCTAVES: usize = 6;
/// A coefficient is held at this size.
const HUGE: f64 = 1e100;
/// A coupling that is not zero counts as no less than this.
const TINY: f64 = 1e-290;
/// What lies beyond the last station counts as this many times its own part.
const BEYOND: f64 = 1e3;
/// Covers the change of the solutions between two stations, and the norm of a real one beside that of a wave.
const SAFETY: f64 = 4.0;
/// No share is larger than this, so that first order holds.
pub(crate) const LARGEST: f64 = 1.0 / 256.0;

/// The coefficients at one place.
#[derive(Debug)]
struct Station {
    position: Position,
    /// The distance from the last breakpoint, or from a finite end.
    distance: f64,
    /// q, w and 1/p of each channel.
    channels: Vec<[f64; 3]>,
    /// For each coefficient, a bound on its modulus up to the next station.
    bounds: Vec<f64>,
}

/// Two channels, and the coefficients that couple them with their factors.
type Pair = ([usize; 2], Vec<(usize, f64)>);

/// The couplings on the way to an end.
#[derive(Debug)]
pub(crate) struct Couplings {
    stations: Vec<Station>,
    pairs: Vec<Pair>,
}

/// A start at one station for one λ.
#[derive(Clone, Debug)]
pub(crate) struct Outset {
    pub position: Position,
    pub channels: Vec<Channel>,
}

/// One channel at a station.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    /// G.
    pub weight: f64,
    /// Its entry of E.
    pub error: f64,
    /// The natural logarithm of the factor by which the way to the first station damps that.
    pub damping: f64,
    /// Its wave number times the distance, or zero in a barrier.
    pub turn: f64,
    /// Re s.
    decay: f64,
}

impl Couplings {
    /// There are none unless the end is settled.
    pub fn new(survey: &Arc<Survey>, system: &Hamiltonian) -> Option<Self> {
        let (sampler, infinity) = (Sampler::<f64>::new(survey.clone(), 52).ok()?, &survey.infinity);
        let (mut pairs, mut diagonal) = (Vec::<(_, Vec<_>)>::new(), Vec::new());
        for own in &system.elements {
            let is_zero = infinity.tails[own.term].as_ref()?.terms().is_empty();
            match (system.in_channels(own), pairs.last_mut()) {
                ((role, [i, j], factor), _) if i == j => diagonal.push((role, i, own.term, factor)),
                ((_, [i, j], _), _) if i > j || is_zero => {}
                ((_, pair, factor), Some(last)) if last.0 == pair => last.1.push((own.term, factor.abs())),
                ((_, pair, factor), _) => pairs.push((pair, vec![(own.term, factor.abs())])),
            }
        }
        let counts = (0..).filter(|k| k % 4 == 0 || *k < FINE_OCTAVES * PARTS);
        let mut stations = Vec::new();
        for position in counts.map_while(|k| station(&sampler, k)) {
            let distance = (sampler.spans()[position.span].unit * position.at).abs();
            let depth = if position.at < 0.0 { distance.recip() } else { distance };
            if depth < infinity.settled_from {
                continue;
            }
            let Ok(jets) = sampler.jets(position, 0.0, 1) else { break };
            let value = |term: usize| {
                Some(jets[term].1[0]).filter(|own| !own.is_nan()).unwrap_or(HUGE).clamp(-HUGE, HUGE)
            };
            let mut channels = vec![[0.0; 3]; system.size];
            for &(role, k, term, factor) in &diagonal {
                let slot =
                    [Role::Lower(0), Role::Weight, Role::Leading].iter().position(|own| *own == role)?;
                channels[k][slot] += factor * value(term);
            }
            // One that grows does so like a power, and at most fourfold up to the next station.
            let bound = |term: usize| {
                let range =
                    infinity.tails[term].as_ref().map_or(f64::INFINITY, |tail| tail.range(depth).magnitude());
                if range.is_finite() { range.max(TINY) } else { 4.0 * value(term).abs() }
            };
            stations.push(Station {
                position,
                distance,
                channels,
                bounds: (0..jets.len()).map(bound).collect(),
            });
        }
        (stations.len() > 1).then_some(Self { stations, pairs })
    }

    /// The starts at all stations, from the first on.
    pub fn outsets(&self, lambda: Cx<f64>) -> Vec<Outset> {
        let frozen = |station: &Station| {
            let channel = |&[q, w, inverse]: &[f64; 3]| {
                let (inverse, lowest) = (inverse.max(HUGE.recip()), Cx::real(q) - lambda.scale(w));
                let s = lowest.scale(inverse).sqrt();
                let turn = if lowest.re < 0.0 { s.abs() * station.distance } else { 0.0 };
                let weight = s.abs().max(station.distance.recip()) / inverse;
                Channel { weight, error: 0.0, damping: 0.0, turn, decay: s.re.abs() }
            };
            Outset { position: station.position, channels: station.channels.iter().map(channel).collect() }
        };
        let mut outsets: Vec<Outset> = self.stations.iter().map(frozen).collect();
        let (last, count) = (outsets.len() - 1, outsets[0].channels.len());
        let width = |k: usize| {
            (self.stations[k.min(last - 1) + 1].distance - self.stations[k.min(last - 1)].distance).abs()
        };
        // The logarithm of each channel's growth from a station to the next. Before a well that may be positive.
        let mut growth = vec![vec![0.0; last + 1]; count];
        for (c, growth) in growth.iter_mut().enumerate() {
            let is_allowed = |k: &usize| outsets[*k].channels[c].turn > 1.0;
            let barrier = (0..=last).rfind(|k| !is_allowed(k)).unwrap_or(0);
            let well = (0..barrier).rfind(is_allowed).unwrap_or(0);
            for k in 0..=last {
                let [here, next] = [k, (k + 1).min(last)].map(|k| outsets[k].channels[c]);
                let decay = here.decay.min(next.decay) * width(k);
                growth[k] =
                    if k < well && here.turn == 0.0 { here.decay.max(next.decay) * width(k) } else { -decay };
                outsets[(k + 1).min(last)].channels[c].damping = here.damping + 2.0 * decay;
            }
        }
        for ([i, j], terms) in &self.pairs {
            let (mut first, mut second) = (0.0, [0.0; 2]);
            for k in (0..=last).rev() {
                let coupling: f64 =
                    terms.iter().map(|&(term, factor)| factor * self.stations[k].bounds[term]).sum();
                let (own, rises) = ([*i, *j].map(|c| outsets[k].channels[c]), [*i, *j].map(|c| growth[c][k]));
                let least = |c: usize| {
                    outsets[k].channels[c].weight.min(outsets[(k + 1).min(last)].channels[c].weight)
                };
                let density = SAFETY * coupling / (least(*i).sqrt() * least(*j).sqrt())
                    * if k == last { BEYOND } else { 1.0 };
                let carried = |later: f64, here: f64, rise: f64| {
                    let factor = rise.min(HUGE.ln()).exp();
                    (later * factor + here * width(k) * factor.max(1.0) / (-rise).max(1.0)).min(HUGE)
                };
                first = carried(first, density, rises[0] + rises[1]);
                for side in 0..2 {
                    let reach = width(k).min(own[1 - side].decay.recip());
                    second[side] = carried(second[side], density * density * reach, 2.0 * rises[side]);
                    let most = (LARGEST / (count as f64 * first)).clamp(1.0, HUGE);
                    let share =
                        (0.5 * (own[side].damping - own[1 - side].damping)).exp().clamp(most.recip(), most);
                    outsets[k].channels[[*i, *j][side]].error += first * share + second[side];
                }
            }
        }
        outsets
    }
}
