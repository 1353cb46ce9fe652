"""Least mean cost over training scenarios, each served in full within the bound (Appendix F).

The same optimum as the single MILP, by decomposition. Delay is convex in demand, so the mean
demand gives cheap lower bounds; all scenarios are routed only for plans that those let through.
"""

import numpy as np

from edgero_dist.decomposition.generation import Generation, generate
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.decomposition.worst_case import in_chunks
from edgero_dist.model.deadline import Deadline
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.problem.sampling import sample_demand
from edgero_dist.problem.uncertainty import hull_of


class _MeanCase(Generation):
    def appraise(self, plan: Plan, capacity: Floats, gap: float) -> None:
        demands, separator = self.recourse.adversary.centres, self.separators.cost
        cut = np.zeros(2 * len(capacity) + 1)
        for chunk in in_chunks(demands, len(capacity)):
            self.deadline.check()
            cut += separator.cuts(chunk, np.zeros(len(capacity), bool)).sum(axis=0) / len(demands)
        delay = float(cut @ np.concatenate([self.master.placed, self.master.capacity, [1.0]]))
        cost = plan.payment(self.stage.instance).total + self.dollars_per_ms * delay
        self.bounds.offer(plan, cost)
        if self.underestimates(delay):
            self.master.add(separator.measure, cut[None])


def training_demand(instance: Instance, parameters: Parameters, seed: int) -> Floats:
    if instance.history is not None:
        return instance.history
    distribution, count = parameters.train_distribution, parameters.train_scenarios
    return sample_demand(
        instance, distribution, parameters.correlation, seed, "train", range(count)
    )


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    deadline = Deadline(parameters.time_limit_s)
    scenarios = hull_of(training_demand(instance, parameters, seed))
    recourse = Recourse(instance, scenarios, failures=0)
    mean = recourse.adversary.centres.mean(axis=0, keepdims=True)
    stage = FirstStage(instance, scenarios.busiest)
    bounding = recourse.adversary._replace(centres=mean)
    return generate(_MeanCase, stage, recourse, bounding, mean[0], parameters.tolerance, deadline)
