"""What was understood from the input files."""

from dataclasses import dataclass

from edgero_dist.inputs.build import build_instance
from edgero_dist.inputs.sources import Sources
from edgero_dist.parameters import Parameters


@dataclass(frozen=True)
class Description:
    understood: list[str]
    warnings: list[str]


def describe(parameters: Parameters, sources: Sources) -> Description:
    points, sites = build_instance(parameters, 0, sources).delays.shape
    return Description([f"{points} access points and {sites} sites."], [])
