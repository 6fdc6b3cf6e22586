//! Internal to `titchmarsh`, with no promise of stability: the solutions that an end of the interval admits.
//!
//! A [`Planner`] chooses a [`Plan`]: the match point X and the kind of start there. An [`End`] carries it out in one
//! precision, and gives a [`Plane`] of solutions at X with its error. Each way to start has one file.

mod absorber;
mod adiabatic_start;
mod allowed_region;
mod atlas;
mod barrier;
mod block_continuum;
mod block_plan;
mod block_start;
mod by_channels;
mod choice;
mod condition;
mod defect;
mod end;
mod euler;
mod fading_coupling;
mod fading_waves;
mod fast_block;
mod floquet;
mod floquet_plan;
mod frobenius;
mod hidden_level;
mod hill;
mod indicial;
mod jets;
mod like;
mod like_series;
mod limit_circle;
mod limit_circle_start;
mod load;
mod outlook;
mod period_maps;
mod period_plan;
mod periods;
mod plan;
mod planner;
mod reflection;
mod resonance_length;
mod response;
mod ripple;
mod series;
mod singular_point;
mod start;
#[cfg(test)]
mod tests;
mod threshold;
mod tile;
mod touching;
mod walk;
mod way;

pub use allowed_region::AllowedRegion;
pub use atlas::Atlas;
pub use block_continuum::FarSystem;
pub use block_start::RayStart;
pub use condition::{Condition, Rows};
pub use end::{End, Plane};
pub use frobenius::least_divisor;
pub use load::load;
pub use plan::{Mode, Plan, Request, Start};
pub use planner::Planner;
pub use response::{LEAST_RATE, Response};
