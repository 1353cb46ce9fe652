"""Least mean cost over training scenarios, each served in full within the bound (Appendix F).

The same optimum as the single MILP, by decomposition. Cost is convex in demand, so the mean
demand gives cheap lower bounds; all scenarios are routed only for plans that those let through.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from edgero_dist.decomposition.branch_and_cut import BranchAndCut
from edgero_dist.decomposition.candidates import Candidate
from edgero_dist.decomposition.master import Cuts
from edgero_dist.decomposition.plan_check import PlanCheck
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.decomposition.worst_case import Finding, batch_size
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.model.deadline import Deadline
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.problem.sampling import sample_demand
from edgero_dist.problem.uncertainty import hull_of


class _MeanCost(BranchAndCut):
    """η is the mean cost over the scenarios, not the greatest."""

    certifies = False

    def cost_scenarios(self) -> tuple[Adversary, Floats]:
        mean = self.recourse.adversary.centres.mean(axis=0, keepdims=True)
        return self.recourse.adversary._replace(centres=mean), mean[0]

    @cached_property
    def _scenarios(self) -> Floats:
        """Every scenario in the kernel's form. Each keeps its prices for the next plan."""
        demands = self.recourse.adversary.centres
        return np.hstack([demands, np.zeros((len(demands), 2 * len(self.recourse.dearest)))])

    def search_cost(self, check: PlanCheck, point: Floats) -> Iterator[Finding]:
        capacity = check.capacity
        separator, scenarios = self.relaxation.separators.cost, self._scenarios
        factors, limit = np.zeros(self.master.count), 0.0
        size = batch_size(len(self.recourse.busiest), np.count_nonzero(capacity))
        for start in range(0, len(scenarios), size):
            self.deadline.check()
            cuts = separator.cuts_at(point, scenarios[start : start + size], 0)
            factors += cuts.factors.sum(axis=0) / len(scenarios)
            limit += cuts.limits.sum() / len(scenarios)
        self._mean_cut = Cuts(factors[None], np.array([limit]), separator.worst[None])
        cost = self._mean_cut.excess(point).item() + point.item(self.master.eta)
        yield Finding(self.recourse.busiest, capacity < 0, cost, cost, len(scenarios))

    def cut_off(self, candidate: Candidate) -> bool:
        return self.relaxation.separators.cost.cut_off(candidate.point, self._mean_cut)


def training_demand(instance: Instance, parameters: Parameters, seed: int) -> Floats:
    if instance.history is not None:
        return instance.history
    distribution, count = parameters.train_distribution, parameters.train_scenarios
    return sample_demand(
        instance, distribution, parameters.correlation, seed, "train", range(count)
    )


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    deadline = Deadline(parameters.time_limit_s)
    recourse = Recourse(instance, hull_of(training_demand(instance, parameters, seed)), failures=0)
    return _MeanCost(recourse, parameters.tolerance, deadline).solve()
