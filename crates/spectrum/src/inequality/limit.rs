//! The limit of the height as ρ → 0 or ρ → ∞, from values at equal steps in ln ρ.
//!
//! A finite limit is approached like a power of ρ, and so geometrically. Where there is no inequality, sec θ grows
//! like a power of ρ, or at the least like its logarithm.

use super::angle::Angle;

/// Differences that shrink by less than this factor are not taken to converge.
const SLOWEST_RATIO: f64 = 0.95;
/// A height that gains this much at each step grows like a power.
const STEADY_GAIN: f64 = 0.1;
/// The values whose spread stands for the error of a limit that shows no law.
const WINDOW: usize = 8;

/// What the outermost values show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Limit {
    /// The limit and its error.
    Finite(f64, f64),
    Unbounded,
    /// Values further out must decide.
    Open,
}

impl Limit {
    /// `values` run from the outermost inwards. With `is_final` there are none further out.
    pub fn of(values: &[Angle], is_final: bool) -> Self {
        let height = |k: usize| values[k].height;
        let [last, before, earlier] = [0, 1, 2].map(|k| height(k) - height(k + 1));
        let noise = |k: usize| values[k].error + values[k + 1].error;
        if last.abs() <= noise(0) && before.abs() <= noise(1) {
            return Self::Finite(height(0), values[0].error + 2.0 * last.abs());
        }
        let ratios = [last / before, before / earlier];
        if earlier > STEADY_GAIN && ratios.iter().all(|&ratio| ratio > SLOWEST_RATIO) {
            return Self::Unbounded;
        }
        if ratios.iter().all(|ratio| ratio.abs() < SLOWEST_RATIO) {
            // Aitken's extrapolation, from the last three values and from the three before.
            let [reach, earlier_reach] = ratios.map(|ratio| ratio / (1.0 - ratio));
            let (limit, earlier_limit) = (height(0) + last * reach, height(1) + before * earlier_reach);
            let gain = 1.0 + reach.abs();
            let rounding = values[0].error + reach.abs() * (1.0 + gain) * noise(0).max(noise(1));
            return Self::Finite(limit, 2.0 * gain * (limit - earlier_limit).abs() + rounding);
        }
        if !is_final {
            return Self::Open;
        }
        let rise = |k: usize| height(k).exp() - height(k + 1).exp();
        if (0..WINDOW).all(|k| height(k) - height(k + 1) > noise(k) && rise(k) > 0.99 * rise(k + 1)) {
            return Self::Unbounded;
        }
        let spread = (0..WINDOW).map(|k| (height(k) - height(0)).abs() + noise(k)).fold(0.0, f64::max);
        Self::Finite(height(0), WINDOW as f64 * spread)
    }
}

#[test]
fn laws_are_told_apart() {
    let limit = |law: fn(f64) -> f64, is_final: bool| {
        let value = |k: i32| {
            let mut angle = Angle::GUESS;
            (angle.height, angle.error) = (law(f64::from(30 - k)), 1e-15);
            angle
        };
        Limit::of(&(0..12).map(value).collect::<Vec<_>>(), is_final)
    };
    let Limit::Finite(value, error) = limit(|k| 2.0 - 0.6_f64.powf(k) + 0.36_f64.powf(k), false) else {
        panic!()
    };
    assert!((value - 2.0).abs() <= error && error < 1e-11);
    let Limit::Finite(value, error) = limit(|k| 2.0 - 1.0 / k, true) else { panic!() };
    assert!((value - 2.0).abs() <= error);
    assert_eq!(limit(|k| 0.5 * k, false), Limit::Unbounded);
    assert_eq!(limit(f64::ln, false), Limit::Open);
    assert_eq!(limit(f64::ln, true), Limit::Unbounded);
}
