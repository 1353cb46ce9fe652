"""A rule that is only its parameter and its Term reaches every place that must know of it."""

from dataclasses import replace

import pytest
from pydantic import create_model
from pyomo.core import Constraint

from edgero_dist import InputError, Plan, build_model, parameters
from edgero_dist.methods.diagnosis import Diagnosis, Mend
from edgero_dist.methods.own import solve_own
from edgero_dist.methods.registry import solve_plan
from edgero_dist.model.terms import TERMS, SiteTerm, Term
from edgero_dist.runs.single import read_point
from edgero_dist.runs.thresholds.dependence import Shape, dependence_on
from edgero_dist.specs.describe import describe

SMALL = {"access_points": 6, "edge_nodes": 4, "train_scenarios": 10, "tolerance": 1e-8}


class MaxHardware(SiteTerm):
    parameter = row = "max_hardware"
    obstacle, is_monotone = "hardware", True

    def rule(self, stage):
        return hardware(stage.instance, stage.placed) <= stage.instance.max_hardware

    def breaches(self, instance, plan):
        if hardware(instance, plan.placed) > instance.max_hardware:
            yield "The plan has too much hardware."

    def words(self, instance, parameters):
        yield f"Placed sites hold at most {instance.max_hardware} vCPUs."

    def ample(self, instance):
        yield int(instance.capacity.sum())


class MinEdgeVcpus(Term):
    """It can ask for more vCPUs than demand does, and leaves all that it may to the defaults."""

    parameter = row = obstacle = "min_edge_vcpus"

    def rule(self, stage):
        return sum(stage.model.vcpus.values()) >= stage.instance.min_edge_vcpus / stage.vcpu_unit

    def ample(self, instance):
        yield 0.0


def hardware(instance, placed):
    return sum(size * z for size, z in zip(instance.capacity.tolist(), placed, strict=True))


@pytest.fixture(autouse=True)
def added_terms(monkeypatch):
    kinds = {"max_hardware": int, "min_edge_vcpus": float}
    fields = {
        name: (kind | None, parameters._declare(None, "model", "A rule.", is_rule=True, ge=0))
        for name, kind in kinds.items()
    }
    extended = create_model("Parameters", __base__=parameters.Parameters, **fields)
    monkeypatch.setattr(parameters, "Parameters", extended)
    for name in kinds:
        for table in (parameters.DECLARATIONS, parameters.RULES):
            monkeypatch.setitem(table, name, parameters._declaration(name))
    TERMS.extend([MaxHardware(), MinEdgeVcpus()])
    yield
    del TERMS[-2:]


def point_with(method="adaptive", **settings):
    return read_point(None, method, 0, SMALL | settings)


def two_smallest():
    return int(sum(sorted(point_with().instance.capacity)[:2]))


@pytest.mark.parametrize("method", ["adaptive", "stochastic", "adaptive_ccg"])
def test_methods_keep_to_it_as_they_would_to_own_constraints(method):
    free, most = point_with(method), two_smallest()

    def capped(model, instance):
        model.rule = Constraint(expr=hardware(instance, model.placed.values()) <= most)

    def floored(model, instance):
        model.rule = Constraint(expr=sum(model.vcpus.values()) >= 100)

    def optimum(instance):
        return solve_plan(method, instance, free.parameters, 0).objective

    for settings, own in (({"max_hardware": most}, capped), ({"min_edge_vcpus": 100}, floored)):
        cost = optimum(point_with(method, **settings).instance)
        assert cost == pytest.approx(optimum(replace(free.instance, constraints=own)), rel=1e-7)
        assert cost > optimum(free.instance) * 1.001


def test_it_is_in_the_model_only_when_set():
    assert build_model(point_with(max_hardware=99).instance).max_hardware.ub == 99
    assert build_model(point_with().instance).component("max_hardware") is None


def test_an_instance_carries_it_through_changes_and_checks_it():
    instance = point_with(max_hardware=99).instance
    copy = replace(instance.changed(min_edge_vcpus=1.0), budget=5)
    assert (copy.max_hardware, copy.min_edge_vcpus) == (99, 1)
    with pytest.raises(InputError, match="max_hardware is -1; it must be a whole number"):
        replace(instance.changed(max_hardware=-1))


def test_a_plan_is_held_against_it():
    point, plan = point_with(max_hardware=1), Plan([1, 1, 0, 0], [1, 1, 0, 0], 0)
    with pytest.raises(InputError, match="too much hardware"):
        solve_own("mine", lambda *_: plan, point.instance, point.parameters, 0)


def test_it_is_blamed_and_mended():
    def diagnosed(**settings):
        point = point_with(**settings)
        diagnosis = Diagnosis("adaptive", point.instance, point.parameters, 0)
        return diagnosis.obstacle(), diagnosis.mends()

    least, total = two_smallest(), point_with().instance.capacity.sum()
    assert diagnosed(max_hardware=1) == ("hardware", [Mend("hardware", "max_hardware", least)])
    name = "min_edge_vcpus"
    assert diagnosed(min_edge_vcpus=1e4) == (name, [Mend(name, name, total)])
    # The plan with every site would break it, and must not be the only one that is tried.
    assert diagnosed(max_hardware=least, budget=0.1)[0] == "budget"


def test_it_is_described():
    point = point_with(max_hardware=99)
    understood = describe(point.parameters, point.spec.sources).understood
    assert "Placed sites hold at most 99 vCPUs." in understood


def test_thresholds_rely_on_its_direction_only_if_it_states_one():
    assert dependence_on("max_hardware", point_with()).shape is Shape.MONOTONE
    assert dependence_on("min_edge_vcpus", point_with()).shape is Shape.UNKNOWN
