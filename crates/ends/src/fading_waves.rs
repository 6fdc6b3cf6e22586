//! Whether an absorber serves a tail with waves that fade, and where it begins.

use titchmarsh_formula::{Tail, Term};
use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Position, Role};

use crate::absorber::{LAYERS_PER_BIT, SHARE_OF_STEPS, SHOWN};
use crate::tile::Tile;
use crate::{Plan, Planner, Request, Start};

/// Waves that reflect this many bits more than the goal within the first trial keep the trials from agreeing too soon.
const VISIBLE_BITS: f64 = 8.0;
/// Away from a resonance all trials together are about this many times as long as the first.
const USUAL_LENGTH: f64 = 16.0;
/// Where the wavelength drifts, the first trial is mostly long enough already.
const DRIFTING_LENGTH: f64 = 6.0;
/// What remains of q may be this part of λ less its limit, so that no turning point lies ahead.
const REMAINDER: f64 = 0.125;
/// It may turn a wave by this many radians for each factor e in x. More could bring on a resonance beyond the trials.
const DRIFT: f64 = 8.0;
/// The trials agree in time if every reflection gets out of step by this many radians a layer.
const DETUNING: f64 = 0.02;

/// What the coefficients tend to.
struct Limits<'a> {
    q: &'a Tail,
    weight: f64,
    inverse_leading: f64,
    /// The size of the exponents that negative middle coefficients cause.
    least_wave: f64,
    /// Whether q falls without bound, or a limit is neared more slowly than by 1/x. The wavelength then sweeps through
    /// resonances that lie beyond any trial.
    drifts: bool,
}

impl Planner {
    /// The limits, if the waves fade like sin(x)/x or faster, and one wavelength belongs to each λ above q.
    fn limits(&self) -> Option<Limits<'_>> {
        let (survey, n) = (&self.outlook.survey, 2 * self.mesh.nu());
        (self.system().is_none() && self.mesh.sampler().spans()[self.outlook.span?].hi.is_infinite())
            .then_some(())?;
        let (q, mut middle) = (survey.infinity.tails[0].as_ref()?, Vec::new());
        let mut limits = Limits { q, weight: 1.0, inverse_leading: 1.0, least_wave: 0.0, drifts: false };
        for ((role, _), tail) in survey.last().coefficients.iter().zip(&survey.infinity.tails) {
            let tail = tail.as_ref().filter(|tail| tail.frequency() <= 0.0)?;
            let is_slow = |term: &&Term| {
                term.scale.exponent() > -1.0 && (term.scale.trend().is_ne() || term.frequency == 0.0)
            };
            tail.terms().iter().filter(is_slow).all(|term| term.frequency < 0.0).then_some(())?;
            limits.drifts |= tail.terms().iter().any(|term| is_slow(&term));
            let falls = |term: &Term| {
                term.factor.hi < 0.0 && term.scale.trend().is_gt() && term.scale.exponent().is_finite()
            };
            match (role, tail.limit()) {
                (Role::Lower(0), limit) if limit.is_some() || tail.terms().first().is_some_and(falls) => {}
                (Role::Weight, Some(limit)) if limit > 0.0 => limits.weight = limit,
                (Role::Leading, Some(limit)) if limit > 0.0 => limits.inverse_leading = limit,
                (Role::Lower(k), Some(limit)) => middle.push((*k, limit)),
                _ => return None,
            }
        }
        let is_steady = |tail: &Tail| tail.frequency() < 0.0;
        (!limits.drifts || survey.infinity.tails[1..].iter().flatten().all(is_steady)).then_some(())?;
        // By Descartes' rule of signs.
        for &(k, limit) in middle.iter().filter(|own| own.1 < 0.0) {
            middle.iter().all(|own| own.0 > k || own.1 <= 0.0).then_some(())?;
            let own = (-limit * limits.inverse_leading).powf(1.0 / (n - 2 * k) as f64);
            limits.least_wave = limits.least_wave.max(own);
        }
        Some(limits)
    }

    /// The plan with an absorber for a λ in the continuum. Its phase is infinite in a resonance. With it comes whether
    /// it may fail where a walk would not.
    pub(crate) fn past_waves(&self, lambda: Cx<f64>, request: &Request) -> Option<(Plan, bool)> {
        let (survey, n) = (self.mesh.sampler().survey(), 2.0 * self.mesh.nu() as f64);
        survey.infinity.tails.iter().flatten().any(|tail| tail.frequency() == 0.0).then_some(())?;
        let (Limits { q, weight, inverse_leading, least_wave, drifts }, ripple) =
            (self.limits()?, self.outlook.ripple()?);
        let (frequency, tile) = (ripple.summed_frequency()?, Tile::point(lambda));
        let height = |from: f64| lambda.re * weight - q.limit().unwrap_or_else(|| q.range(from).hi);
        // A positive middle coefficient makes the wave longer than this.
        let wave = |from: f64| (height(from) * inverse_leading).powf(1.0 / n).max(least_wave);
        let is_ready = |&position: &Position| {
            let (at, height) = (position.at, height(position.at));
            let is_far =
                self.outlook.is_settled(position) && position >= request.floor && position >= request.from;
            // The change of q that does as much as a change of each coefficient by one.
            let effect = |role: Role| match role {
                Role::Lower(k) => wave(at).powi(2 * k as i32),
                Role::Weight => lambda.abs(),
                _ => wave(at).powf(n) / inverse_leading.powi(2),
            };
            is_far && height > 0.0 && survey.infinity.vanishing_part(at).is_finite() && {
                let pairs = survey.last().coefficients.iter().zip(survey.infinity.tails.iter().flatten());
                let part = pairs
                    .map(|((role, _), tail)| effect(*role) * tail.vanishing_part(at).abs().hi)
                    .sum::<f64>()
                    / height;
                part <= REMAINDER && (drifts || part * wave(at) * at <= n * DRIFT)
            }
        };
        let (first, span) = (survey.infinity.settled_from, self.mesh.far_end().span);
        let first = if first < 1.0 { first.log2().max(-1000.0) as i32 + 1 } else { 1 };
        let position =
            (first..=48).map(|octave| Position { span, at: 1.0.scale_by_two(octave) }).find(is_ready)?;
        // A resonance that is damped still takes a longer absorber than the way past it is.
        let on_axis = Tile::point(Cx::real(lambda.re));
        let position = if drifts { self.past_resonances(position, &on_axis, request.goal) } else { position };
        let (height, wave, far_wave) = (height(position.at), wave(position.at), wave(4.0 * position.at));
        (position.at * far_wave * SHARE_OF_STEPS as f64 <= request.max_phase).then_some(())?;
        // The first absorber is as long as X, or as its least number of layers. What adds up beyond must show within that.
        let shown = (position.at * wave).max(-LAYERS_PER_BIT * request.goal);
        let is_resonant = !drifts && self.coherent_phase(position, &tile, 2) > SHOWN as f64 * shown;
        let is_visible = (ripple.envelope(position.at) / height * shown).log2() > request.goal + VISIBLE_BITS;
        if is_resonant && !(is_visible && ripple.fades_like_a_power()) {
            return None;
        }
        // The layers lie too closely to be in step with any wave.
        let layer = (2.0 / (far_wave + frequency)).log2().floor().exp2().min(position.at);
        let phase = match (is_resonant, drifts) {
            (true, _) => f64::INFINITY,
            (_, true) => position.at * wave + DRIFTING_LENGTH * -LAYERS_PER_BIT * request.goal,
            _ => USUAL_LENGTH * shown,
        };
        let detuning = |at: f64| self.detuning(Position { at, ..position }, &tile).unwrap_or(0.0);
        let is_clear = drifts || detuning(USUAL_LENGTH * shown / wave) * layer >= DETUNING;
        // A resonance that has not been ruled out shows only over a length like X.
        let length = if drifts { position.at.min(SHOWN as f64 / detuning(position.at)) } else { position.at };
        let damping = std::f64::consts::LOG2_E * lambda.im * weight / height * request.max_phase;
        let is_endless = (ripple.envelope(request.max_phase / wave) / height).log2() - damping > request.goal;
        Some((
            Plan { phase, ..Plan::at(position, Start::Absorber(layer, length), request.goal) },
            !(is_clear || is_endless),
        ))
    }
}
