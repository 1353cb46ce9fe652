"""The least and the most vCPUs to have at each node."""

from typing import Any

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance


class VcpuRanges:
    """Terms narrow these, and `settle` combines them. Arrays are per node, in `unit` vCPUs."""

    def __init__(self, instance: Instance, unit: float, all_demand: float) -> None:
        self._unit, self._sites = unit, len(instance.site_names)
        self.most = np.append(instance.capacity / unit, [np.inf] * instance.has_cloud)
        self.owned = np.zeros(nodes := len(self.most))
        if instance.owned_vcpus is not None:
            self.owned[: self._sites] = np.minimum(instance.owned_vcpus, instance.capacity) / unit
        self.required = 0.0
        """The fewest that a placed site may have, in plain vCPUs."""
        self.taken = self.owned.copy()
        """Those that are owned are free, so a placed site takes them unless a rule may object."""
        self.enough = np.full(nodes, all_demand)
        """No node carries more than all demand, so only a rule can make more worth buying."""
        self.is_whole = np.full(nodes, instance.whole_vcpus)
        self.is_ruled_out = np.zeros(self._sites, bool)
        """Per site, whether it cannot be placed. Its numbers may be too large to state."""

    def settle(self, rule_out: bool) -> tuple[Floats, Floats]:
        """Return the fewest at a placed site, and the most worth having, which may be inf."""
        most, taken, enough, sites = self.most, self.taken, self.enough, self._sites
        least = np.zeros(len(most))
        least[:sites] = self.required / self._unit
        if (whole := self.is_whole).any():
            most[whole], taken[whole] = np.floor(most[whole]), np.floor(taken[whole])
            least[whole], enough[whole] = np.ceil(least[whole]), rounded_up(enough[whole])
        least = np.maximum(least, taken)
        limit = np.minimum(most, np.maximum(enough, least))
        if rule_out:
            self.is_ruled_out |= (least > limit)[:sites]
            least[:sites][self.is_ruled_out] = limit[:sites][self.is_ruled_out] = 0.0
        return least, limit


def rounded_up(vcpus: Any) -> Any:
    return np.ceil(vcpus * (1 - 1e-12))
