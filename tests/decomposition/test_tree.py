import numpy as np

from edgero_dist.decomposition.tree import Branch, Tree


def test_reduced_costs_add_to_their_own_lp_and_not_to_an_inherited_bound():
    branch = Branch(9.0, np.zeros(4), np.ones(4))
    tree = Tree(branch)
    tree.take(cutoff=10.0)

    fixed = tree.fix_by_reduced_cost(branch, 8.0, np.array([1.5, 2.5, -1.5, -3.0]), cutoff=10.0)

    assert fixed.lower.tolist() == [0, 0, 0, 1]
    assert fixed.upper.tolist() == [1, 0, 1, 1]
    assert tree.bound == 10.5
