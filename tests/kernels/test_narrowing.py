import numpy as np

from edgero_dist.kernels.compiler import kernel
from edgero_dist.kernels.narrowing import common_step
from edgero_dist.kernels.network import new_network


def test_beside_a_huge_cost_ordinary_differences_are_no_multiples_of_it():
    step_of = kernel(lambda network: common_step(network))
    network = new_network.py_func(2, 2, False)
    network.first_arc[:] = 0, 2, 4
    network.cost[:] = 1, 7, 3, 5
    assert step_of(network) == 2
    network.cost[:] = 0, 1e15, 3, 3 + np.pi
    assert step_of(network) == 0
