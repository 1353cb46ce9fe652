"""Each claim of the paper's results, tested on every case: one seed at one setting."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linprog

import edgero_dist as edgero
from edgero_dist.analysis.formatting import number, percent
from edgero_dist.inputs.building import build_instance
from edgero_dist.inputs.sources import Sources
from edgero_dist.parameters import make_parameters
from edgero_dist.results.reader import read_study

TIE = 3e-4
"""Two objectives, each optimal to 1e-4, can differ by this share without being different."""
MUCH = 0.1
"""Where the paper says "significantly", "considerably" or "much", we ask for this share."""


class Claim(NamedTuple):
    figure: str
    text: str
    holds: pd.Series
    """Whether it is true in each case."""
    measured: str

    @property
    def verdict(self) -> str:
        if self.holds.empty:
            return "untested"
        share = self.holds.mean()
        return "holds" if share == 1 else "mostly holds" if share > 0.5 else "**does not hold**"


def claims_as_markdown(out: Path) -> str:
    lines = ["| Figure | The paper's claim | Verdict | Cases | Measured |", "|---|---|---|---|---|"]
    for source in (planning, buying, operating, sensitivity, converging, against_stochastic):
        for claim in source(out):
            count = f"{claim.holds.sum():,} of {len(claim.holds):,}"
            lines.append(_row(claim.figure, claim.text, claim.verdict, count, claim.measured))
    return "\n".join([*lines, "", *certificates(out), "", *unsolved(out), ""])


def planning(out: Path) -> Iterator[Claim]:
    cost, payment = (cases(out / "comparison", name) for name in ("objective", "payment"))
    for name, table in (("cost", cost), ("payment", payment)):
        uncertain = table.query("forecast_error > 0")
        yield below(
            "5", f"`adaptive`'s {name} is below `static`'s", uncertain, "adaptive", "static"
        )
    robust = cost[["static", "adaptive"]]
    yield trend("5", "Cost rises with β0", robust, "delay_weight")
    yield trend("5", "Cost rises with α", robust, "forecast_error")
    yield trend("5", "Payment rises with α", payment[["static", "adaptive"]], "forecast_error")
    certain = cost.query("forecast_error == 0").dropna()
    spread = certain.max(axis=1) / certain.min(axis=1) - 1
    yield Claim("5", "All three agree at α = 0", spread <= TIE, f"within {spread.max():.0e}")
    text = "`deterministic`'s cost is below `adaptive`'s"
    yield below("5", text, cost.query("forecast_error > 0"), "deterministic", "adaptive")


def buying(out: Path) -> Iterator[Claim]:
    edge, cloud = (cases(out / "procurement", name) for name in ("edge_vcpus", "cloud_vcpus"))
    bought = (edge + cloud).query("delay_weight == 0.01")
    for less, more in (("deterministic", "adaptive"), ("adaptive", "static")):
        yield below("6", f"`{less}` buys fewer vCPUs than `{more}`", bought, less, more)
    share = (cloud / (edge + cloud))["adaptive"]
    for text, query, across in (
        ("A smaller β0 moves purchases to the cloud", "demand_scale == 1", "delay_weight"),
        ("Doubled demand brings in the cloud", "delay_weight == 0.01", "demand_scale"),
    ):
        table = share.to_frame().query(query)["adaptive"].unstack(across).dropna()
        change = table.iloc[:, -1] - table.iloc[:, 0]
        means = ", ".join(f"{percent(mean)} at {level:g}" for level, mean in table.mean().items())
        holds = (change if across == "demand_scale" else -change) > TIE
        yield Claim("6", text, holds, f"`adaptive`'s cloud share: {means}")


def operating(out: Path) -> Iterator[Claim]:
    mean, worst, planned = (
        cases(out / "comparison", name).query("forecast_error > 0")
        for name in ("mean_cost", "max_cost", "objective")
    )
    for name, table in (("mean", mean), ("worst", worst)):
        for method in ("static", "adaptive"):
            text = f"`{method}`'s {name} cost in operation is much below `deterministic`'s"
            yield below(
                "7", text, table.query("delay_weight == 0.01"), method, "deterministic", MUCH
            )
    for method in ("static", "adaptive"):
        both = pd.DataFrame({"actual": mean[method], "planned": planned[method]})
        text = f"`{method}`'s mean cost in operation is much below its objective"
        yield below("8", text, both, "actual", "planned", MUCH)
    text = "`adaptive`'s mean cost in operation is below `static`'s"
    yield below("8", text, mean, "adaptive", "static")


def sensitivity(out: Path) -> Iterator[Claim]:
    cost = cases(out / "uncertainty", "objective")
    yield trend("9", "Cost rises with Γ", cost, "uncertainty_budget")
    yield trend("9", "Cost rises with α", cost.query("uncertainty_budget > 0"), "forecast_error")
    yield trend("9", "Cost rises with β0", cost, "delay_weight")
    nodes, points = (cases(out / name, "objective") for name in ("edge_nodes", "access_points"))
    yield trend("10", "Cost falls with more edge nodes", nodes, "edge_nodes", sign=-1)
    yield trend("10", "Cost rises with more access points", points, "access_points")


def converging(out: Path) -> Iterator[Claim]:
    steps = cases(out / "published", "iterations")
    for method in ("adaptive_published", "adaptive"):
        own = steps[method].dropna()
        measured = f"median {own.median():g}, at most {own.max():g}"
        yield Claim("11", f"`{method}` needs only a few iterations (up to 5)", own <= 5, measured)


def against_stochastic(out: Path) -> Iterator[Claim]:
    worst = cases(out / "distributions", "max_cost")
    text = "`stochastic`'s worst cost is below `deterministic`'s"
    yield below("12", text, worst, "stochastic", "deterministic")
    text = "`static`'s worst cost is much below `stochastic`'s"
    yield below("12", text, worst, "static", "stochastic", MUCH)
    for (name, correlation), part in worst.groupby(["test_distribution", "correlation"]):
        demand = f"`{name}` demand" + (f" with correlation {correlation:g}" if correlation else "")
        text = f"`adaptive`'s worst cost is much below `stochastic`'s, under {demand}"
        yield below("12", text, part, "adaptive", "stochastic", MUCH)


def certificates(out: Path) -> Iterator[str]:
    """Count the plans that some demand of the set breaks, and price the correction."""
    methods = ["adaptive_published", "adaptive"]
    keys = ["access_points", "edge_nodes", "demand_scale", "delay_weight"]
    runs = pd.concat(edgero.load(out / name) for name in ("published", "published_large"))
    runs = runs[runs["status"] == "optimal"]

    def row(labels: list[str], part: pd.DataFrame) -> str:
        counts = []
        for method in methods:
            robust = part.loc[part["method"] == method, "robust"]
            undecided = f" ({robust.isna().sum()} undecided)" if robust.isna().any() else ""
            counts.append(f"{robust.eq(False).sum():,} of {len(robust):,}{undecided}")
        case = [*keys, "forecast_error", "uncertainty_budget", "seed"]
        published, exact = (part[part["method"] == name].set_index(case) for name in methods)
        broken = published[published["robust"].eq(False)]
        if broken.empty:
            return _row(*labels, *counts, "–", "–")
        delays = [least_delay(run) for run in broken.reset_index().to_dict("records")]
        extra = exact["objective"].reindex(broken.index) / broken["objective"] - 1
        reached = f"{min(delays):.4f} to {max(delays):.4f} ms"
        return _row(*labels, *counts, reached, f"up to {percent(extra.max())}")

    fails = (f"`{name}` fails" for name in methods)
    yield _row("M × N", "Scale", "β0", *fails, "Average delay", "Cost of correcting")
    yield "|---|---|---|---|---|---|---|"
    for (points, nodes, scale, weight), part in runs.groupby(keys):
        yield row([f"{points} × {nodes}", f"{scale:g}", f"{weight:g}"], part)
    yield row(["All", "", ""], runs)


def least_delay(run: dict) -> float:
    """Route the demand that breaks a plan by a plain LP, as a check on `certify`."""
    parameters = make_parameters({name: run[name] for name in ("access_points", "edge_nodes")})
    instance = build_instance(parameters, run["seed"], Sources())
    delays = np.column_stack([instance.delays, instance.cloud_delays])
    points, nodes = delays.shape
    total = sum(run["worst_demand"])
    routing = linprog(
        delays.ravel(),
        A_ub=np.tile(np.eye(nodes), points),
        b_ub=np.append(run["site_vcpus"], run["cloud_vcpus"]) / run["vcpu_per_request"],
        A_eq=np.eye(points).repeat(nodes, axis=1),
        b_eq=run["worst_demand"],
    )
    return routing.fun / total if routing.success else np.inf


def unsolved(out: Path) -> Iterator[str]:
    """Account for the runs that the claims leave out."""
    yield "| Spec | Runs | Without an optimum |"
    yield "|---|---|---|"
    for name in sorted(path.stem for path in Path(__file__).parent.glob("*.yaml")):
        runs = edgero.load(out / name, columns=["method", "status", "blocked_by"])
        lost = runs.query("status != 'optimal'")
        causes = lost.assign(cause=lost["blocked_by"].fillna(lost["status"]))
        counts = causes.groupby(["method", "cause"]).size().items()
        words = ", ".join(f"{count} of `{method}` ({cause})" for (method, cause), count in counts)
        yield _row(name, f"{len(runs):,}", words or "none")


def cases(folder: Path, metric: str) -> pd.DataFrame:
    """Return a row for each setting and seed, and a column for each method; NaN unless optimal."""
    keys = [*(name for axis in read_study(folder).axes for name in axis.names), "seed"]
    runs = edgero.load(folder, columns=[*keys, "method", "status", metric])
    runs[metric] = runs[metric].where(runs["status"] == "optimal")
    return runs.pivot(index=keys, columns="method", values=metric)


def below(figure: str, text: str, table: pd.DataFrame, low: str, high: str, by=TIE) -> Claim:
    """Test that one column is under another by a share, in the cases that have both."""
    saving = (1 - table[low] / table[high]).dropna()
    measured = f"{percent(saving.mean())} lower on average"
    if saving.mean() < 0:
        measured = f"{percent(-saving.mean())} higher on average"
    if by == MUCH:
        measured += f"; lower by any amount in {(saving > TIE).sum():,}"
    elif not (saving > TIE).all():
        ties, higher = (saving.abs() <= TIE).sum(), (saving < -TIE).sum()
        measured += f"; equal in {ties:,}, higher in {higher:,}"
    return Claim(figure, text, saving > by, measured)


def trend(figure: str, text: str, table: pd.DataFrame, across: str, sign: int = 1) -> Claim:
    """Test that each complete curve along a parameter moves one way, and never the other."""
    curves = table.stack().unstack(across).dropna()
    steps = sign * (curves.to_numpy()[:, 1:] / curves.to_numpy()[:, :-1] - 1)
    first, last = curves.columns[[0, -1]]
    measured = (
        f"{number(curves[first].mean())} at {first:g}, {number(curves[last].mean())} at {last:g}"
    )
    moves, reverses = (steps > TIE).any(axis=1), (steps < -TIE).any(axis=1)
    if not (moves & ~reverses).all():
        measured += f"; flat in {(~moves & ~reverses).sum():,}, turns back in {reverses.sum():,}"
    return Claim(figure, text, pd.Series(moves & ~reverses), measured)


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"
