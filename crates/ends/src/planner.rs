//! What the plans for one end are made from.

use std::f64::consts::PI;
use std::sync::Arc;

use titchmarsh_transport::Mesh;

use crate::outlook::Outlook;

/// Chooses where and how the solutions of one end are started.
#[derive(Debug)]
pub struct Planner {
    /// The cells, in doubles.
    pub mesh: Arc<Mesh<f64>>,
    pub(crate) outlook: Outlook,
    /// sin(π/n).
    pub(crate) sine: f64,
}

impl Planner {
    /// A planner on this mesh.
    pub fn new(mesh: Arc<Mesh<f64>>) -> Self {
        Self { outlook: Outlook::new(mesh.sampler()), sine: (0.5 * PI / mesh.nu() as f64).sin(), mesh }
    }
}
