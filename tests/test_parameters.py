import numpy as np
import pytest

from edgero_dist.errors import InputError
from edgero_dist.parameters import DECLARATIONS, make_parameters, normalise


def test_every_default_is_valid_and_in_normal_form():
    for name, declared in DECLARATIONS.items():
        assert repr(normalise(name, declared.default)) == repr(declared.default)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [("budget", 10, "10.0"), ("budget", -0.0, "0.0"), ("edge_nodes", np.float64(3), "3")],
)
def test_a_value_has_one_form(name, value, expected):
    assert repr(normalise(name, value)) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget": True}, "budget is True; it must be a number"),
        ({"budget": float("nan")}, "budget is nan"),
        ({"edge_nodes": 2.5}, "a whole number, at least 1, at most 1,000"),
        ({"delays": np.ones((2, 2))}, "delays is a ndarray; it must be a pandas DataFrame, a path"),
        ({"solver": 3}, "it must be a solver's name"),
        ({"cloud": 1}, "true or false"),
        ({"test_distribution": "gauss"}, "one of in_set, extreme, normal, lognormal"),
        ({"forecast_min": 5000}, "above forecast_max"),
        ({"access_points": 5000, "edge_nodes": 1000}, "above the limit of 250,000"),
        ({"beta0": 1}, "Did you mean 'delay_weight'"),
    ],
)
def test_bad_values_are_refused_with_the_mend(settings, message):
    with pytest.raises(InputError, match=message):
        make_parameters(settings)
