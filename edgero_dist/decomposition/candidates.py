"""A robust plan whose cost is proven a little at a time."""

from collections.abc import Iterator

from edgero_dist.decomposition.bounds import Bounds
from edgero_dist.problem.arrays import Floats
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.price_driver import Finding


class Candidate:
    """A plan that has passed the search for breaches, and the search for its cost, in $."""

    def __init__(
        self,
        proof: PlanProof,
        point: Floats,
        search: Iterator[Finding],
        bounds: Bounds,
        certifies: bool,
    ) -> None:
        self.point = point
        """The plan as a point of the master."""
        self._proof, self._search, self._bounds, self._certifies = proof, search, bounds, certifies
        self._note(next(search))

    def advance(self) -> None:
        """Search one batch further."""
        if found := next(self._search, None):
            self._note(found)
        else:
            self.has_ended = True

    def _note(self, found: Finding) -> None:
        proof, self.found, self.has_ended = self._proof, found, found.bound <= found.value
        self.estimate = proof.in_dollars(found.value)
        """Its cost in the worst scenario found."""
        self.proven = proof.in_dollars(found.bound)
        """A bound on its cost in any scenario."""
        if self.proven < self._bounds.upper:
            certificate = proof.certificate(found) if self._certifies else None
            self._bounds.offer(proof.plan, self.proven, certificate)
