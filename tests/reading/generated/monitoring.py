"""A known load, counted by pods and scraped by Prometheus, with the faults of real monitoring."""

import json

from tests.inputs.support import text_of
from tests.reading.generated.following import Case

START, STEP = 1_735_689_600, 60
FAULTS = ("none", "lost scrapes", "lost start", "lost end", "replaced pod", "restart", "scale up")
FAULTS += ("scale down", "failover", "two collectors", "short step", "outage", "repeated value")
FAULTS += ("failover and back",)


class Pod:
    """Serves `loads[t]` requests in the step that ends at t, and is scraped at `seen`."""

    def __init__(self, name, loads, total):
        self.name, self.loads, self.total = name, list(loads), total
        self.seen, self.restart, self.stale = set(range(len(loads))), None, ()

    def totals(self):
        total, totals = self.total, []
        for at, load in enumerate(self.loads):
            total = load if at == self.restart else total + load
            totals.append(totals[-1] if at in self.stale else total)
        return totals

    def hold(self, first, last):
        """Keep the load level where it is not seen, so that a line gives the truth."""
        first = max(first, 0)
        self.loads[first : last + 1] = [self.loads[first]] * len(self.loads[first : last + 1])


def inject(rng, fault, pods, count):
    """Change the pods of one site."""
    pod, at, length = pods[0], rng.randint(4, count - 6), rng.randint(1, 3)
    if fault in ("lost scrapes", "outage"):
        at = count // 2 if fault == "outage" else at
        for each in pods if fault == "outage" else [pod]:
            each.hold(at - 1, at + 3)
            each.seen -= set(range(at, at + (2 if fault == "outage" else length)))
    elif fault == "lost start":
        pod.hold(0, length + 1)
        pod.seen -= set(range(length))
    elif fault == "lost end":
        pod.hold(count - length - 1, count)
        pod.seen -= set(range(count - length, count))
    elif fault == "repeated value":
        pod.hold(at - 1, at + 3)
        pod.stale = range(at, at + length)
    elif fault == "restart":
        pod.restart = at
    elif fault in ("replaced pod", "scale up"):
        pods.append(new := Pod(pod.name + "-new", [0] * at + pod.loads[at:], 0))
        new.seen = set(range(at, count))
    if fault in ("replaced pod", "scale down"):
        at += rng.choice([0, 0, 2])  # a rolling update overlaps
        pod.loads[at:], pod.seen = [0] * (count - at), set(range(at))


def simulated(rng, fault=None, is_counter=None):
    """Return the series, as pairs of labels and samples, and the true demand by site."""
    fault, count = fault or rng.choice(FAULTS), rng.randint(12, 18)
    is_counter = rng.random() < 0.7 or fault == "short step" if is_counter is None else is_counter
    series, truth = [], {}
    has_pods = fault in ("lost start", "lost end", "scale down") or rng.random() < 0.7
    handover, overlap = rng.randint(4, count - 5), rng.choice([0, 0, 1, 3])
    counts_apart = overlap > 0 and rng.random() < 0.3 and fault != "failover and back"
    repeats = rng.choice([2, 3, 4]) if fault == "short step" else 1
    for number, site in enumerate(("north", "south", "west")[: rng.randint(2, 3)]):
        levels = [rng.randint(200, 3000) for _ in range(rng.randint(2, 3) if has_pods else 1)]
        pods = [
            Pod(f"{site}-{n}", [level + rng.randint(-60, 60) for _ in range(count)], total)
            for n, level in enumerate(levels)
            for total in [rng.randint(20_000, 900_000)]
        ]
        if number == 0 or fault == "outage":
            inject(rng, fault, pods, count)
        truth[site] = [sum(pod.loads[at] for pod in pods) for at in range(is_counter, count)]
        collectors = {"": range(count)}
        if fault == "failover":
            collectors = {"a": range(handover + overlap), "b": range(handover, count)}
        elif fault == "failover and back":
            away = range(handover, handover + 3)
            collectors = {"a": set(range(count)).difference(away), "b": away}
        elif fault == "two collectors":
            collectors = {"a": range(count), "b": set(range(count)) - {handover}}
        for pod in pods:
            for collector, watched in collectors.items():
                values = pod.totals() if is_counter else pod.loads
                if is_counter and collector == "b" and counts_apart:
                    values = [total + 5_000_000 for total in values]
                samples = [
                    (START + STEP * (at * repeats + again), values[at])
                    for at in sorted(pod.seen.intersection(watched))
                    for again in range(repeats if at < count - 1 else 1)
                ]
                labels = {"site": site, "pod": pod.name} | (
                    {"replica": collector} if collector else {}
                )
                series.append((labels, samples))
    return series, truth, is_counter


def as_answer(series, name="hits_total"):
    result = [
        {"metric": {"__name__": name, **labels}, "values": [[t, str(v)] for t, v in samples]}
        for labels, samples in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


def as_table(series):
    rows = [[t, *labels.values(), v] for labels, samples in series for t, v in samples]
    return text_of([["time", *series[0][0], "value"], *sorted(rows)])


def monitored(rng, fault=None, is_counter=None):
    series, truth, is_counter = simulated(rng, fault, is_counter)
    other = {
        "pod": rng.choice(["pod", "instance", "worker"]),
        "replica": rng.choice(["replica", "collector", "job"]),
    }
    series = [({other.get(k, k): v for k, v in labels.items()}, each) for labels, each in series]
    rng.shuffle(series)
    name = "hits_total" if is_counter else "hits"
    content = as_answer(series, name) if rng.random() < 0.6 else as_table(series)
    options = {"columns": {"place": "site"}, "repeats": "sum"} | (
        {"counter": True} if is_counter else {}
    )
    if rng.random() < 0.15:
        del options[rng.choice(list(options))]
    return Case("history", content, truth, options)
