//! What the plans for one end are made from.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use titchmarsh_operator::{Continuum, Survey};
use titchmarsh_transport::Mesh;

use crate::End;
use crate::barrier::Barrier;
use crate::outlook::Outlook;

/// Chooses where and how the solutions of one end are started.
#[derive(Debug)]
pub struct Planner {
    /// The cells, in doubles.
    pub mesh: Arc<Mesh<f64>>,
    pub(crate) end: End<f64>,
    pub(crate) outlook: Outlook,
    /// sin(π/n).
    pub(crate) sine: f64,
    barrier: OnceLock<Barrier>,
}

impl Planner {
    /// A planner for this end.
    pub fn new(end: End<f64>) -> Self {
        let (mesh, sine) = (end.mesh.clone(), (0.5 * PI / end.mesh.nu() as f64).sin());
        Self { outlook: Outlook::new(mesh.sampler()), sine, mesh, end, barrier: OnceLock::new() }
    }

    pub(crate) fn barrier(&self) -> &Barrier {
        self.barrier.get_or_init(|| Barrier::new(&self.outlook.survey))
    }

    /// Whether infinitely many eigenvalues are known to lie below the continuum of this end.
    pub fn accumulates(&self) -> bool {
        let Survey { operator, infinity, .. } = &*self.outlook.survey;
        match (&operator.system, infinity.continuum) {
            (Some(system), Continuum::From(threshold)) => system.accumulates(&infinity.tails, threshold),
            _ => self.barrier().accumulates(),
        }
    }
}
