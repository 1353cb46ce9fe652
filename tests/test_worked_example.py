"""The example of docs/algorithm.md. `python -m tests.test_worked_example` redraws its picture."""

import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import linprog

from edgero_dist.methods.certify import certify_plan
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.plan import Plan
from tests.instances import EXACT, generated, solved
from tests.support import ROOT

PAGE, PICTURE = ROOT / "docs" / "algorithm.md", ROOT / "docs" / "images" / "two-sites.svg"
DELAYS, FORECAST, RISE = np.array([[1, 3], [3, 1]]), np.array([10, 10]), np.array([8, 4])
PLACEMENT, PRICE, CAPACITY = 5, 2, 28
PEAKS = FORECAST + np.diag(RISE)


def example(**changes):
    return replace(
        generated(access_points=2, edge_nodes=2, cloud=False, min_sites=0, max_delay_ms=None),
        delays=DELAYS,
        forecast=FORECAST,
        uncertainty=budget_set(FORECAST, RISE, RISE, 1),
        capacity=[CAPACITY] * 2,
        price=[PRICE] * 2,
        placement_cost=[PLACEMENT] * 2,
        storage_cost=[0, 0],
        vcpu_per_request=1,
        delay_cost=1,
        **changes,
    )


def rounds():
    """Read the page's table: vCPUs, lower bound, demand, prices, routing, upper bound and cut."""
    for line in re.findall(r"(?m)^\| [123] \| \(.*", PAGE.read_text(encoding="utf-8")):
        yield [list(map(int, re.findall(r"\d+", cell))) for cell in line.split("|")[2:-1]]


def paid(demand, prices):
    return demand @ (DELAYS + prices).min(axis=1)


def test_each_round_is_what_the_master_and_the_price_search_give():
    rows, limits, best = [[-1, -1, 0]], [-PEAKS.sum(axis=1).max()], np.inf
    for vcpus, [lower], demand, prices, [routing], [upper], cut in rounds():
        bounds = [(0, CAPACITY), (0, CAPACITY), (0, None)]
        master = linprog([PRICE, PRICE, 1], rows, limits, bounds=bounds)
        assert 2 * PLACEMENT + master.fun == pytest.approx(lower)
        payment = 2 * PLACEMENT + PRICE * sum(vcpus)
        assert (np.array(rows) @ [*vcpus, lower - payment] <= limits).all()  # the plan attains it

        certificate = certify_plan(example(), Plan([True, True], vcpus, 0), EXACT)
        assert certificate.worst_case_cost == pytest.approx(payment + routing)
        assert demand in PEAKS.tolist()
        assert paid(demand, prices) - np.dot(prices, vcpus) == routing
        assert upper == (best := min(best, payment + routing))
        assert cut == ([] if lower == upper else [paid(demand, prices), max(prices)])
        rows.append([-prices[0], -prices[1], -1])
        limits.append(-paid(demand, prices))
    solution = solved("adaptive", example())
    assert lower == upper == pytest.approx(solution.objective)
    assert solution.plan.vcpus == pytest.approx(vcpus)


def test_one_site_alone_costs_what_the_page_says():
    a, b = (solved("adaptive", example(pinned_closed=shut)).objective for shut in ([0, 1], [1, 0]))
    text = " ".join(PAGE.read_text(encoding="utf-8").split())
    assert f"A alone costs {a:.5g} and B alone {b:.5g}" in text


def draw():
    figure, table = Figure(figsize=(8, 3), layout="constrained"), list(rounds())
    search, master = figure.subplots(1, 2)
    first, gaps = table[0][0], np.arange(-3, 4)
    for demand, dashes in zip(PEAKS, ("-", "--"), strict=True):
        prices = np.maximum(np.outer(gaps, [1, -1]), 0)
        values = [paid(demand, each) - each @ first for each in prices]
        search.plot(gaps, values, dashes, label=f"demand {tuple(demand.tolist())}")
    _, _, _, (at_a, at_b), [worst], *_ = table[0]
    search.plot(at_a - at_b, worst, "ko")
    search.annotate("worst case", (at_a - at_b, worst), (-62, 2), textcoords="offset points")
    search.set(title=f"The price search at {tuple(first)}", xlabel="price at A − price at B")
    search.set(ylabel="bound on the cost of routing", ylim=(8, 40))

    ends = np.array([[0, CAPACITY], [CAPACITY, 0]])
    for number, (vcpus, _, _, prices, [routing], _, cut) in enumerate(table, 1):
        if cut:
            dashes = "-" * number
            master.plot(ends[:, 0], cut[0] - ends @ prices, dashes, label=f"cut of round {number}")
        master.plot(vcpus[0], routing, "ko")
        master.annotate(str(number), (vcpus[0], routing), (-3, 7), textcoords="offset points")
    master.set(title="The master, and each round's plan", ylabel="worst cost of routing")
    master.set(xlabel=f"vCPUs at A, with the rest of {CAPACITY} at B", ylim=(0, 66))
    for axes, corner in ((search, "lower center"), (master, "upper center")):
        axes.legend(frameon=False, loc=corner)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "edgero"}):
        draw().savefig(PICTURE, metadata={"Date": None})
