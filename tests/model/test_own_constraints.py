"""A user's constraints are honoured, or refused by name."""

import math
from dataclasses import replace
from types import SimpleNamespace  # noqa: F401

import numpy as np
import pytest
from pyomo.core import (  # noqa: F401 (the bodies in the tables use them)
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Integers,
    NonNegativeIntegers,
    Param,
    Var,
    inequality,
)
from pyomo.core.base.block import BlockData
from pyomo.core.expr import EqualityExpression

import edgero_dist
from edgero_dist.errors import InputError
from edgero_dist.methods.composed import solve_by_milp
from edgero_dist.methods.own import solve_own
from edgero_dist.model import own_check
from edgero_dist.model.own_check import meets_constraints
from edgero_dist.problem.plan import Plan
from edgero_dist.runs.placements import excluding, fixing
from edgero_dist.solvers.deadline import interrupted
from edgero_dist.solvers.highs import Solver, SolverError
from tests import oracles
from tests.instances import EXACT, Rules, generated, random_terms, solved

BASE = replace(generated(access_points=4, edge_nodes=3, min_sites=1), budget=math.inf)
Z, Y = np.eye(8)[:3], np.eye(8)[3:7]
"""The columns of `Rules` on that instance."""


def running(code):
    """A constraints function with that body, which has z0, y0 and so on, and `cloud`."""
    names = "(z0, z1, z2), (y0, y1, y2), cloud = m.placed.values(), m.vcpus.values(), m.cloud_vcpus"
    lines = "".join(f"\n    {line}" for line in [names, *code.split("\n")])
    scope = dict(globals(), nan=math.nan, inf=math.inf)
    exec(compile(f"def rules(m, instance):{lines}", "rules.py", "exec"), scope)
    return replace(BASE, constraints=scope["rules"])


def with_whole_nodes(seed, **options):
    instance, rng = random_terms(seed, **options), np.random.default_rng(seed)
    nodes = len(instance.site_names) + instance.has_cloud
    whole = tuple(np.flatnonzero(rng.random(nodes) < rng.choice([0.5, 1])).tolist())
    rows = instance.constraints.rows if instance.constraints else []
    return replace(instance, whole_vcpus=False, constraints=Rules(rows, whole))


@pytest.mark.parametrize(
    ("method", "oracle", "without"),
    [
        ("deterministic", oracles.deterministic_optimum, ()),
        ("static", oracles.static_optimum, ("failures",)),
        ("adaptive", oracles.adaptive_optimum, ()),
        ("adaptive_ccg", oracles.adaptive_optimum, ()),
    ],
)
def test_integer_domains_on_vcpus_give_the_optimum_of_a_plain_milp(method, oracle, without):
    for seed in range(12):
        instance = with_whole_nodes(seed, without=without)
        solution = solved(method, instance)
        assert solution.objective == oracles.near(oracle(instance)), seed
        if plan := solution.plan:
            vcpus = np.append(plan.vcpus, plan.cloud_vcpus)[list(instance.constraints.whole)]
            assert solution.status == "optimal" and not (vcpus % 1).any(), seed


@pytest.mark.parametrize("method", ["stochastic", "adaptive", "affine", "adaptive_published"])
@pytest.mark.parametrize("domain", [Integers, NonNegativeIntegers])
def test_integer_domains_everywhere_are_whole_vcpus(method, domain):
    def whole(model, _):
        model.vcpus.domain = model.cloud_vcpus.domain = domain

    expected = solved(method, replace(BASE, whole_vcpus=True)).objective
    assert solved(method, replace(BASE, constraints=whole)).objective == oracles.near(expected)


def at_most(factors, limit):
    return factors, -math.inf, limit


NOT_FIRST, ONLY_FIRST = at_most(Z[0], 0), at_most(Z[1] + Z[2], 0)
SWITCH = "m.b = Var(domain=Binary)\nm.d = Constraint(expr=m.b <= z1)\n"


@pytest.mark.parametrize(
    ("code", "rows"),
    [
        ("z0.fix(1e-9)", [NOT_FIRST]),
        ("m.c = Constraint(expr=inequality(1, y0 + y1, 1))", [(Y[0] + Y[1], 1, 1)]),
        ("m.c = Constraint(); m.c = z0 == 0", [NOT_FIRST]),
        ("m.rule = lambda _: z0 == 0; m.c = Constraint(rule=m.rule)", [NOT_FIRST]),
        ("z0.setub(0.5)", [NOT_FIRST]),
        ("z1.setlb(0.5)", [at_most(-Z[1], -1)]),
        ("z0.setlb(0.2); z0.setub(0.8)", [at_most(Z[0], -1)]),
        ("z0.fix(1); z0.unfix(); z1.value = 1; z1.fix()", [at_most(-Z[1], -1)]),
        ("y1.domain = Integers; y1.bounds = 0.5, 1.5", [(Y[1], 1, 1)]),
        ("y0.setub(1e30); cloud.setub(inf); m.c = Constraint(expr=cloud <= 1e300)", []),
        (
            "m.b = Block([0, 1])\nm.b[0].c = Constraint(expr=z0 == 0)\n"
            "m.b[1].c = Constraint(expr=z1 + z2 == 0)\nm.b[1].deactivate()",
            [NOT_FIRST],
        ),
        (
            "m.b = Block([0, 1])\nm.b[1].x = Var(bounds=(0, 0))\n"
            "m.c = Constraint(expr=z0 <= m.b[1].x)\nm.b[1].deactivate()",
            [NOT_FIRST],
        ),
        ("m.c = Constraint(expr=z0 == 1); del m.c; m.c = Constraint(expr=z0 == 0)", [NOT_FIRST]),
        ("m.b = Block(); m.b.c = Constraint(expr=z0 == 0); m.del_component('b')", []),
        ("m.c = Constraint(expr=z0 == 1); m.c.set_value(z0 == 0); return m.c", [NOT_FIRST]),
        (
            "m.kept = {'a': z1 <= 0, 'b': (None, z2, 0)}\n"
            "m.c = Constraint(['a', 'b'], rule=lambda _, key: m.kept[key])\nreturn m",
            [ONLY_FIRST],
        ),
        (
            "m.x = Var(initialize=1); m.c = Constraint(expr=z0 <= m.x - 1); m.x.setub(1)",
            [NOT_FIRST],
        ),
        ("o = ConcreteModel(); o.x = Var(); o.x = 1; o.c = Constraint(expr=o.x <= 1)", []),
        ("cloud.setlb(2e6); m.c = Constraint(expr=y0 >= 1e25)", [at_most(Z[0], -1)]),
        ("m.x = Var(bounds=(9e8, None)); m.c = Constraint(expr=m.x <= 9e8 - z0)", [NOT_FIRST]),
        (
            "m.x = Var(bounds=(9e8, None)); m.c = Constraint(expr=m.x <= 9e8 + z0 - 1)",
            [at_most(-Z[0], -1)],
        ),
        ("m.c = Constraint(expr=1e16 * z1 + 1e16 * z2 <= 5)", [ONLY_FIRST]),
        ("m.c = Constraint(expr=1e-16 * z0 == 0)", [NOT_FIRST]),
        ("m.c = Constraint(expr=1e-12 * y0 + 2e-12 * y1 == 3e-12)", [(Y[0] + 2 * Y[1], 3, 3)]),
        ("m.c = Constraint(expr=1e300 * y1 >= 2e300)", [at_most(-Y[1], -2)]),
        ("m.c = Constraint(expr=1e16 * z0 + y1 <= 1)", [NOT_FIRST, at_most(Y[1], 1)]),
        *(
            (SWITCH + f"m.c = Constraint(expr={y} <= {big} * m.b)", [at_most(row - 99 * Z[1], 0)])
            for big in (1e6, 1e9, 1e16)
            for y, row in (("y0 + y2", Y[0] + Y[2]), ("cloud", Y[3]))
        ),
        ("m.c = Constraint(expr=y0 + 1e-17 * y1 <= 1)", [at_most(Y[0], 1)]),
        ("m.c = Constraint(expr=1e5 * (0.1 + 0.2) * z0 <= 3e4)", []),
        ("y0.domain = Integers; m.c = Constraint(expr=(0.1 + 0.2) * y0 == 0.3)", [(Y[0], 1, 1)]),
        ("m.c = Constraint(expr=y0 <= 1 + 1e9 * (1 - z0))", [at_most(Y[0], 1)]),
        (
            "m.ram = Var(bounds=(0, 4e9)); m.c = Constraint(expr=m.ram == 4e9 * y0)",
            [at_most(Y[0], 1)],
        ),
        ("m.c = Constraint(expr=y0 >= 2 - 1e9 * z1)", [at_most(-Y[0] - 2 * Z[1], -2)]),
    ],
)
def test_these_constraints_are_honoured(code, rows):
    instance, plain = running(code), replace(BASE, constraints=Rules(rows))
    by_milp = solve_by_milp(instance, BASE.forecast, BASE.forecast.sum(), EXACT)
    assert by_milp.objective == oracles.near(oracles.deterministic_optimum(plain))
    solution = solved("adaptive", instance)
    assert solution.objective == oracles.near(oracles.adaptive_optimum(plain))
    assert solution.plan is None or meets_constraints(instance, solution.plan)
    for placed in np.eye(3):
        plan = Plan(placed, placed, 1.0)
        assert meets_constraints(instance, plan) == oracles.allows(plain, plan)


def test_a_check_that_the_solver_cannot_finish_is_a_plain_message(monkeypatch):
    def give_up(*_):
        raise SolverError("HiGHS ended with 'Unknown'")

    monkeypatch.setattr(Solver, "solve", give_up)
    with pytest.raises(InputError, match=r"could not be checked against them .*'Unknown'"):
        meets_constraints(running("m.c = Constraint(expr=y0 <= 1)"), Plan([1, 0, 0], [1, 0, 0], 0))


def test_ctrl_c_does_not_make_a_good_plan_break_the_constraints():
    instance, plan = running("m.c = Constraint(expr=y0 <= 1)"), Plan([1, 0, 0], [1, 0, 0], 0)
    interrupted.set()
    try:
        assert meets_constraints(instance, plan, seconds=0)
    finally:
        interrupted.clear()


def test_a_plan_that_cannot_be_checked_in_time_is_neither_refused_nor_passed(monkeypatch):
    instance, plan = running("m.c = Constraint(expr=y0 <= 1)"), Plan([1, 0, 0], [1, 0, 0], 0)
    monkeypatch.setattr(own_check, "_LEAST_S", 0.0)
    parameters = EXACT.model_copy(update={"time_limit_s": 1e-9})
    solution = solve_own("mine", lambda *_: plan, instance, parameters, 0)
    assert (solution.status, solution.stopped_by, solution.plan) == ("time_limit",) * 2 + (None,)


def test_a_row_means_the_same_at_any_scale():
    for seed in range(15):
        instance = random_terms(seed, "constraints")
        scale = 10.0 ** np.random.default_rng(seed).integers(-20, 20)
        rows = [tuple(scale * part for part in row) for row in instance.constraints.rows]
        cost = solved("deterministic", replace(instance, constraints=Rules(rows))).objective
        assert cost == oracles.near(oracles.deterministic_optimum(instance)), seed


UNADDED = r"relation 'placed\[en0\] +==  0' at rules.py, line 3 without adding it"
UNATTACHED = "made a Constraint at rules.py, line 3 without adding it"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("z0 == 0", UNADDED),
        ("m.rule = z0 == 0", UNADDED),
        ("inequality(0, y0, 1)", r"relation '0  <=  vcpus\[en0\]  <=  1'"),
        ("m.c = Constraint(expr=z0 == 0); m.c = z1 == 0", "replaced its own 'c'"),
        ("m._rules = [(0, z0, 0)]", "set model._rules to a constraint"),
        ("rules = [z0 == 0]", UNADDED),
        ("return SimpleNamespace(rule=z0 == 0)", UNADDED),
        ("m.rules = [(0, y0 + y1, 1)]", "set model.rules to a constraint without adding"),
        ("return {'a': [[z0 == 0]]}", "returned a constraint without adding"),
        ("return None, y0, 1", "returned a constraint without adding"),
        ("return Constraint.Infeasible", "returned a constraint without adding"),
        ("yield z0 == 0", "returned a generator object, whose code never runs"),
        ("return [(z == 0 for z in [z0])]", "returned a generator"),
        ("m.rules = (z == 0 for z in [z0])", "set model.rules to a generator"),
        ("return map(lambda z: z.fix(0), [z0])", "returned a map"),
        ("async def add(): z0.fix(0)\nreturn add()", "returned a coroutine"),
        ("async def add(): yield z0 == 0\nreturn add()", "async_generator"),
        ("def rule(m): return z0 == 0\nreturn rule", "the function 'rule', which nothing calls"),
        ("Constraint(expr=z0 == 0)", UNATTACHED),
        ("Constraint(rule=lambda m: z0 == 0)", UNATTACHED),
        ("m.rules = {'a': Constraint(expr=(0, z0, 0))}", UNATTACHED),
        ("c = ConstraintList(); c.construct(); c.add(z0 == 0)", UNATTACHED),
        ("b = Block(concrete=True); b.c = Constraint(expr=z0 == 0)", UNATTACHED),
        ("Block(rule=lambda b: z0.fix(0))", "made a Block"),
        ("o = ConcreteModel(); o.c = Constraint(expr=z0 == 0)", UNATTACHED),
        ("for z in z0, z1: m.c = Constraint(expr=z == 0)", "replaced its own 'c' at rules.py"),
        ("m.placed['en0'] = 0", r"set 'placed\[en0\]' to 0, which binds nothing.*fix\(0\)"),
        ("m.vcpus[:] = 2", r"set 'vcpus\[en0\]' to 2"),
        ("y1.value = 2", r"set 'vcpus\[en1\]' to 2"),
        ("cloud.set_value(2)", "set 'cloud_vcpus' to 2"),
        ("m.x = Var(); m.x = 2", "set 'x' to 2"),
        ("m.x = Var([1]); m.x[1] = 2", r"set 'x\[1\]' to 2"),
        ("m.cloud_vcpus = 0", "replaced model.cloud_vcpus"),
        ("del m.vcpus", "replaced model.vcpus"),
        ("del m.placed['en0']", r"deleted placed\[en0\]"),
        ("m.vcpus.ub = 2", "set model.vcpus.ub, which means nothing"),
        ("cloud.fix = 0", "set model.cloud_vcpus.fix"),
        ("m.deactivate()", "deactivated the whole model"),
        ("m.model().budget = Constraint(expr=z0 == 0)", "'budget' outside the model"),
        ("m.model().del_component('vcpus')", "vcpus"),
        ("z0.fix(0.5)", r"fixed 'placed\[en0\]' at 0.5. Give it a whole number"),
        ("m.x = Var(domain=Integers); m.x.fix(1.5)", "fixed 'x' at 1.5"),
        ("y0.fix(nan)", "at nan"),
        ("y0.setub(nan)", r"gave 'vcpus\[en0\]' a bound that is no number"),
        ("m.x = Var(bounds=(inf, None))", "gave 'x' a bound that is no number"),
        ("cloud.setlb(1e25)", r"holds 'cloud_vcpus' at a size of 1e\+25"),
        ("m.c = Constraint(expr=y0 <= nan)", "'c' .*(no number|NaN)"),
        ("m.c = Constraint(expr=y0 >= inf)", "'c' .*(no number|infinite)"),
        ("m.c = Constraint(expr=nan * y0 <= 1)", "'c' holds a number that is infinite or NaN"),
        ("m.p = Param(mutable=True); m.c = Constraint(expr=m.p * y0 <= 1)", "'c' .*no number"),
        ("m.c = Constraint(expr=cloud >= 1e25)", "'c' asks for an amount beyond"),
        ("m.c = Constraint(expr=1e16 * y0 + y1 <= 1)", r"'c' has a factor on 'vcpus\[en0\]' over"),
        ("m.c = Constraint(expr=y0 >= 5 - 1e18 * (1 - z0))", "'c' has a factor on 'placed"),
        ("m.x = Var(); m.c = Constraint(expr=y0 <= 1e9 * m.x)", "'c' has a factor on 'x'"),
        ("cloud.setlb(1); m.c = Constraint(expr=cloud <= 1e9 * z0)", "tight bounds"),
    ],
)
def test_these_constraints_are_refused(code, message):
    instance = running(code)
    for wrapped in (instance, excluding(instance, [frozenset()])):
        with pytest.raises(InputError, match=message) as refusal:
            solved("deterministic", wrapped)
        assert refusal.value.parameter == "constraints"


def test_a_rule_that_is_only_stored_is_refused():
    with pytest.raises(InputError, match=r"set model\.rule to the function"):
        solved("deterministic", running("m.rule = lambda _: z0 == 0"))


def test_the_copy_of_a_function_is_audited_too():
    def careless(model, instance):
        model.rule = model.placed["en0"] <= 0

    with pytest.raises(InputError, match=r"at test_own_constraints.py, line \d+ without adding"):
        edgero_dist.solve(constraints=careless)


def test_pyomo_is_left_as_it_was_even_after_an_exception():
    before = [dict(vars(kind)) for kind in (BlockData, EqualityExpression)]
    with pytest.raises(ZeroDivisionError):
        solved("deterministic", running("1 / 0"))
    assert [dict(vars(kind)) for kind in (BlockData, EqualityExpression)] == before


def test_placements_can_be_ruled_out_and_fixed_at_once():
    placement = frozenset({"en0", "en1"})
    instance = fixing(running("m.distance = Constraint(expr=y1 >= 1)"), placement)
    assert solved("deterministic", instance).plan.placed.tolist() == [True, True, False]
    assert solved("deterministic", excluding(instance, [placement])).status == "infeasible"
