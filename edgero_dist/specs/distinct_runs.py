"""Points that differ only in arguments which a method does not use are one run of that method."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edgero_dist.parameters import is_argument
from edgero_dist.specs import identity

if TYPE_CHECKING:
    from edgero_dist.specs.study import Study


def first_of_equal_points(study: "Study", method: str) -> NDArray[np.bool_]:
    """Narrow `study.kept` to one point for each of a method's runs. It stays as small as it can."""
    swept = [study.arguments[name] for name in study.swept if is_argument(name)]
    if all(each.constraints is None and identity.may_use(method, each) for each in swept):
        return study.kept

    def spread(number: int, codes: NDArray[np.intp]) -> NDArray[np.intp]:
        return codes.reshape([-1 if n == number else 1 for n in range(len(study.axes))])

    def is_called(digest: str) -> NDArray[np.bool_] | bool:
        if "constraints" not in study.swept:
            return identity.constraints_digest(study.base, study.digests) == digest
        number, known, codes = study.coded("constraints")
        return spread(number, codes) == known.get(digest, -1)

    # An axis without arguments tells its points apart anyway, unless it decides what is used.
    deciding = {"constraints"} if any(each.constraints for each in swept) else set()
    key = np.arange(1).reshape([1] * len(study.axes))
    for number, axis in enumerate(study.axes):
        is_ruled = study.kept.shape[number] > 1
        if not (is_ruled or deciding.intersection(axis.names) or any(map(is_argument, axis.names))):
            continue
        for name in axis.names:
            codes = spread(number, study.coded(name)[2]) + 1
            if argument := study.arguments.get(name):
                codes = codes * identity.may_use(method, argument)
                if argument.constraints:
                    codes = codes * is_called(argument.constraints)
            joined = key * (study.shape[number] + 1) + codes
            key = np.unique(joined, return_inverse=True)[1].reshape(joined.shape)
    places = np.flatnonzero(np.broadcast_to(study.kept, key.shape))
    first = np.zeros(key.shape, np.bool_)
    first.flat[places[np.unique(key.flat[places], return_index=True)[1]]] = True
    return first
