"""The two-stage robust plan (Section IV), by column-and-constraint generation, corrected.

Each iteration runs two exact searches: for a demand that breaks the plan, then for the costliest.
"""

from edgero_dist.decomposition.generation import Generation, generate
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.kernels.price_search import Goal
from edgero_dist.model.deadline import Deadline
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan, Solution

_SLACK = 0.5
"""A plan that will be cut off anyway needs only a rough bound."""


class _WorstCase(Generation):
    def appraise(self, plan: Plan, capacity: Floats, gap: float) -> None:
        allowed = self.master.delay
        found = self.recourse.find_costliest(capacity, Goal(allowed, gap, _SLACK), self.deadline)
        cost = plan.payment(self.stage.instance).total + self.dollars_per_ms * found.bound
        self.bounds.offer(plan, cost, self.recourse.certificate(found, cost))
        if self.underestimates(found.value):
            self.separators.cost.adopt(found)


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    deadline = Deadline(parameters.time_limit_s)
    recourse = Recourse(instance, instance.uncertainty, instance.site_failures)
    stage = FirstStage(instance, instance.uncertainty.busiest)
    adversary, first = recourse.adversary, recourse.busiest
    return generate(_WorstCase, stage, recourse, adversary, first, parameters.tolerance, deadline)
