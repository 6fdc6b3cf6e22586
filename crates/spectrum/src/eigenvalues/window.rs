//! The window of a general system, which need not be bounded below.
//!
//! Its eigenvalues have no index. They are counted from the solutions of each end at the lower end of the window.

use titchmarsh_formula::short;
use titchmarsh_operator::{Position, Side};
use titchmarsh_weyl::{Cause, Failure};

use super::gap::{Gap, OscillatingTail};
use super::levels::stalled;
use crate::Spectrum;

impl Spectrum {
    /// Whether the problem is a system, and not one of channels.
    pub fn is_general_system(&self) -> bool {
        self.weyl.survey().operator.system.as_ref().is_some_and(|system| system.channels.is_none())
    }

    /// The window as a gap of one end, unless it meets the continuum.
    pub(super) fn window_of_system(&self, side: Side, window: [f64; 2]) -> Result<Gap, Failure> {
        let mut gap = Gap { edges: window, limits: window, tails: [None, None] };
        let Some(planner) = self.weyl.planners.get(side) else { return Ok(gap) };
        let refused = |why: String| Failure::new(Cause::Hypothesis, why);
        let wave = planner.first_wave(window).map_err(|need| {
            refused(format!("the eigenvalues of a general system need {need}; state it as channels, or on a finite interval"))
        })?;
        if let Some(wave) = wave {
            let wave = short(format!("{wave:.6e}").parse().unwrap_or(wave));
            return Err(refused(format!("the window meets the continuum at {wave}; keep it within one gap")));
        }
        let mut outer = Position::default();
        for lambda in [window[0], window[0].midpoint(window[1]), window[1]] {
            let own = planner.allowed_region(lambda).map_err(stalled)?.outer;
            outer = if own > outer { own } else { outer };
        }
        let cut = Some(self.cut_of_tail(side, outer, window[0]).map_err(stalled)?);
        gap.tails[side as usize] = Some(OscillatingTail { outer, cut });
        Ok(gap)
    }
}
