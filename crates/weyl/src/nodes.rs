//! M in extended precision at the nodes of an interpolant, from one start that is analytic in λ.

use titchmarsh_numbers::Cx;

use crate::batch::Task;
use crate::{Estimate, Ladder, Long, Weyl};

impl Weyl {
    /// The values at points with Im λ ≥ 0, each with ln |det(A U + B V)| if `with_jost`. A pole of tiny residue could
    /// hide between the points, but it cannot hide from that.
    pub fn at_nodes(
        &self,
        lambdas: &[Cx<Long>],
        with_jost: bool,
        mut ladder: Ladder,
    ) -> Option<Vec<(Estimate<Long>, f64)>> {
        let tolerance = ladder.tolerance();
        for _ in 0..2 {
            let carrier = self.extended_carrier(ladder.bits(), f64::INFINITY).ok()?;
            let request = carrier.request(ladder.goal() - self.margin());
            let task = |(index, lambda): (usize, &Cx<Long>)| {
                let lambda = lambda.to_double();
                Some(Task { index, lambda, plans: self.plans(lambda, request).ok()? })
            };
            let mut tasks = lambdas.iter().enumerate().map(task).collect::<Option<Vec<_>>>()?;
            self.align_sides(&mut tasks, request, with_jost)?;
            let value = |task: &Task| carrier.attempt_with_jost(lambdas[task.index], &task.plans, with_jost);
            let values: Vec<_> = tasks.iter().map(value).collect::<Result<_, _>>().ok()?;
            let worst = values.iter().map(|value| value.0.relative_error).fold(f64::NEG_INFINITY, f64::max);
            if worst <= tolerance {
                return Some(values);
            }
            ladder.raise(worst).then_some(())?;
        }
        None
    }
}
