//! M in extended precision at the nodes of an interpolant, from one start that is analytic in λ.

use titchmarsh_numbers::Cx;
use titchmarsh_transport::Stall;

use crate::group::in_groups;
use crate::{Attempt, Estimate, Ladder, Long, Task, Weyl};

type Values = Vec<(Estimate<Long>, f64)>;

impl Weyl {
    /// The values at points with Im λ ≥ 0, each with ln |det(A U + B V)| if `with_jost`. A pole of tiny residue could
    /// hide between the points, but it cannot hide from that.
    pub fn at_nodes(&self, lambdas: &[Cx<Long>], with_jost: bool, mut ladder: Ladder) -> Option<Values> {
        let tolerance = ladder.tolerance();
        for _ in 0..2 {
            let values = match self.on_nodes(lambdas, with_jost, &ladder)? {
                Err(stall) if ladder.widen_after(&stall.clone().into()) => {
                    self.on_nodes(lambdas, with_jost, &ladder)?
                }
                values => values,
            };
            let values = values.ok()?;
            let worst = values.iter().map(|value| value.0.relative_error).fold(f64::NEG_INFINITY, f64::max);
            if worst <= tolerance {
                return Some(values);
            }
            ladder.raise(worst).then_some(())?;
        }
        None
    }

    /// One attempt at each, unless they cannot share their start.
    fn on_nodes(
        &self,
        lambdas: &[Cx<Long>],
        with_jost: bool,
        ladder: &Ladder,
    ) -> Option<Result<Values, Stall>> {
        let carrier = match self.carrier_on(ladder, f64::INFINITY) {
            Ok(carrier) => carrier,
            Err(stall) => return Some(Err(stall)),
        };
        let (mut tasks, request) = (Vec::new(), carrier.request(ladder.goal() - self.margin()));
        for (index, lambda) in lambdas.iter().map(|lambda| lambda.to_double()).enumerate() {
            tasks.push(Task { index, lambda, plans: self.plans(lambda, request).ok()? });
        }
        self.align_sides(&mut tasks, request, with_jost)?;
        let exact = |&Task { index, plans, .. }: &Task| Task { index, lambda: lambdas[index], plans };
        let (tasks, mut values): (Vec<_>, _) =
            (tasks.iter().map(exact).collect(), vec![Err(Stall::Steps(0.0)); lambdas.len()]);
        in_groups(&tasks, &mut Vec::new(), &mut |group| {
            carrier.attempts(group, with_jost, &mut |task, attempt| {
                let value =
                    |own: Attempt<'_, Long>| (Estimate::of(&own, &task.plans, &self.matching), own.jost);
                values[task.index] = attempt.map(value).map_err(Stall::clone);
            });
        });
        Some(values.into_iter().collect())
    }
}
