"""Known tables, saved in random layouts and with the oddities of real exports."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from tests.inputs.support import text_of
from tests.reading.generated.following import Case

IDS = {
    "words": lambda n: ["Alder", "Birch", "Cedar", "Dune", "Elm", "Fir"][n],
    "numbers": lambda n: str(101 + 17 * n),
    "small numbers": lambda n: str(n + 1),
    "padded": lambda n: f"00{n}",
    "addresses": lambda n: f"10.0.{n + 1}.5:9100",
    "cells": lambda n: f"262-01-47{n}1",
    "like dates": lambda n: f"1{n}-01-2011",
    "like units": lambda n: f"{n + 3}G",
}
START = datetime(2025, 3, 14)
TIMES = {
    "time": lambda n: str(START + timedelta(hours=n)),
    "when": lambda n: (START + timedelta(hours=n)).strftime("%d/%m/%Y %H:%M"),
    "timestamp": lambda n: 1_760_000_000 + 60 * n,
    "ts": lambda n: 1_760_000_000_000 + 60_000 * n,
    "hour": lambda n: n,
    "step": lambda n: n + 1,
}
EXTRAS = {
    "job": lambda rng, row: "edge",
    "name": lambda rng, row: "http_rate",
    "note": lambda rng, row: rng.choice(["", "", "checked"]),
    "id": lambda rng, row: row + 1,
    "errors": lambda rng, row: rng.randrange(40),
    "count": lambda rng, row: 60,
}
TOTALS = ("Total", "All", "Total (all sites)", "Overall", "Sum of regions", "Company")
THOUSANDS = ("Requests in thousands", "Figures x 1000", "All values ('000)", "Unit: 10^3")


def saved(rng, header, rows, extras=(), title=None, shuffles=True):
    header = [*header, *extras]
    rows = [[*row, *(EXTRAS[extra](rng, at) for extra in extras)] for at, row in enumerate(rows)]
    order = list(range(len(header)))
    if shuffles and rng.random() < 0.5:
        rng.shuffle(order)
    table = text_of([[row[at] for at in order] for row in (header, *rows)], rng.choice(",;\t"))
    return f"{title}\n\n{table}" if title else table


def names_of(rng, least=2):
    name_of = IDS[rng.choice(list(IDS))]
    return [name_of(n) for n in range(rng.randint(least, 6))]


def known_table(rng, rows):
    return {name: [rng.randrange(100, 99_000) / 10 for _ in range(rows)] for name in names_of(rng)}


def history(rng):
    """Any hole lies on the line between its neighbours."""
    periods = rng.randint(4, 9)
    table, time = known_table(rng, periods), rng.choice(list(TIMES))
    hole = (rng.choice(list(table)), rng.randrange(1, periods - 1)) if rng.random() < 0.4 else None
    if hole:
        series = table[hole[0]]
        series[hole[1]] = (series[hole[1] - 1] + series[hole[1] + 1]) / 2
    title = rng.choice(THOUSANDS) if rng.random() < 0.1 else None
    expected = {name: [x * (1000 if title else 1) for x in table[name]] for name in table}
    if len(table) > 2 and rng.random() < 0.1:
        table[rng.choice(TOTALS)] = [
            round(sum(row), 2) for row in zip(*table.values(), strict=True)
        ]
    if rng.random() < 0.3:
        rows = [
            [TIMES[time](n), *("" if (name, n) == hole else table[name][n] for name in table)]
            for n in range(periods)
        ]
        extras = rng.sample(["job", "note", "id"], rng.randint(0, 2))
        return Case("history", saved(rng, [time, *table], rows, extras, title), expected, {})
    rows = [
        [TIMES[time](n), name, table[name][n]]
        for n in range(periods)
        for name in table
        if (name, n) != hole
    ]
    rng.choice([list.reverse, rng.shuffle, lambda rows: None])(rows)
    place = rng.choice(["place", "site", "instance", "square_id", "cell"])
    value = rng.choice(["value", "requests", "mbps", "request_count"])
    extras = rng.sample(list(EXTRAS), rng.randint(0, 2))
    return Case("history", saved(rng, [time, place, value], rows, extras, title), expected, {})


def named_periods(rng):
    """Periods or scenarios that words name, maybe with one more that sums them up."""
    labels = rng.choice([["low", "usual", "busy", "final"], ["Mon", "Tue", "Wed", "Thu", "Fri"]])
    expected = {name: [rng.randrange(100, 9900) for _ in labels] for name in ("north", "south")}
    table = expected
    if rng.random() < 0.7:
        label = rng.choice([*TOTALS, "Avg"])
        by, labels = len(labels) if label == "Avg" else 1, [*labels, label]
        table = {name: [*values, sum(values) / by] for name, values in expected.items()}
    parameter, time = rng.choice([("history", "day"), ("scenarios", "scenario")])
    long = [[label, name, table[name][n]] for n, label in enumerate(labels) for name in table]
    header, rows, options = rng.choice(
        [
            ([time, *table], zip(labels, *table.values(), strict=True), {}),
            ([time, "place", "value"], long, {}),
            (["place", *labels], [[name, *table[name]] for name in table], {"transpose": True}),
        ]
    )
    return Case(parameter, saved(rng, header, rows, shuffles=not options), expected, options)


def limits(rng):
    """Only the bounds count in requests, so only they follow a title's multiplier."""
    names, title = ["first", "second", "third"], rng.choice([None, None, *THOUSANDS])
    rows = [[name, rng.randint(1, 9), rng.randint(1, 9), rng.randint(20, 900)] for name in names]
    expected = {name: bound * (1000 if title else 1) for name, *_, bound in rows}
    expected |= {f"{row[0]}>{point}": row[at] for row in rows for at, point in enumerate("xy", 1)}
    if rng.random() < 0.3:
        rows.append([rng.choice(TOTALS), *(sum(row[at] for row in rows) for at in (1, 2, 3))])
    content = saved(rng, ["name", "x", "y", "at_most"], rows, (), title)
    return Case("demand_limits", content, expected, {})


def local_history(rng):
    """Hours around a change of the clocks, maybe by status code, or with a day not recorded."""
    zone, changes = rng.choice(
        [
            ("Europe/Madrid", [(3, 30, 1), (10, 26, 1)]),
            ("America/New_York", [(3, 9, 7), (11, 2, 6)]),
        ]
    )
    change = datetime(2025, *rng.choice(changes), tzinfo=UTC)
    hours = [*range(-rng.randint(2, 4), rng.randint(2, 4))]
    hours += [*range(50, 53)] * (rng.random() < 0.3)
    ending = timedelta(hours=rng.random() < 0.2)
    stamps = [
        (change + timedelta(hours=n)).astimezone(ZoneInfo(zone)).replace(tzinfo=None) + ending
        for n in hours
    ]
    codes, places = rng.choice([["200"], ["200", "404"], ["ok", "slow", "bad"]]), ["north", "south"]
    parts = {(p, c): [rng.randint(10, 999) for _ in hours] for p in places for c in codes}
    expected = {p: [sum(parts[p, c][n] for c in codes) for n in range(len(hours))] for p in places}
    keys = [(n, p, c) for n in range(len(hours)) for p in places for c in codes]
    if rng.random() < 0.3:
        keys.sort(key=lambda key: key[1:])
    if rng.random() < 0.2:
        keys.reverse()
    options = {"repeats": "sum"} if codes[1:] or rng.random() < 0.3 else {}
    options |= {"timezone": zone} if rng.random() < 0.4 else {}
    if rng.random() < 0.3:
        header = ["time", "code", *places]
        rows = [
            [stamps[n], c, *(parts[p, c][n] for p in places)] for n, q, c in keys if q == "north"
        ]
        options |= {"columns": {"place": None}, "ignore": []}
        rows, header = [[r[0], f"code {r[1]}", *r[2:]] for r in rows], header
    else:
        header, rows = (
            ["time", "place", "code", "value"],
            [[stamps[n], p, c, parts[p, c][n]] for n, p, c in keys],
        )
    return Case("history", saved(rng, header, rows), expected, options)


def delays(rng):
    points = [f"p{n}" for n in range(rng.randint(2, 5))]
    table = {name: [rng.randrange(10, 999) / 10 for _ in points] for name in names_of(rng)}
    if rng.random() < 0.5:  # a square among the same places
        table = {name: [rng.randrange(10, 999) / 10 for _ in table] for name in table}
        points = list(table)
    pairs = {(point, site): table[site][at] for at, point in enumerate(points) for site in table}
    lost = rng.choice(list(pairs)) if len(pairs) > 4 and rng.random() < 0.4 else None
    expected = {
        f"{point}>{site}": ms for (point, site), ms in pairs.items() if (point, site) != lost
    }
    title, factor = rng.choice(
        [(None, 1)] * 6 + [("All times in seconds", 1e-3), ("Unit: µs", 1e3)]
    )
    cells = {pair: f"{ms * factor:.5f}" for pair, ms in pairs.items()}
    if lost:
        cells[lost] = rng.choice(["", "", "n/a", "-1", "timeout", "99999999"])
    if len(points) > 2 and not lost and rng.random() < 0.15:
        name = rng.choice(["Average", "Avg", "All", "Mean delay"])
        for site in table:
            cells[name, site] = f"{sum(table[site]) / len(points) * factor:.5f}"
        points = [*points, name]
    if rng.random() < 0.4:
        rows = [[point, *(cells[point, site] for site in table)] for point in points]
        header = [rng.choice(["name", "Source", "", "client"]), *table]
        return Case("delays", saved(rng, header, rows, (), title, shuffles=False), expected, {})
    ends = rng.choice([("from", "to"), ("source", "target"), ("client", "server")])
    header = [*ends, rng.choice(["delay", "avg_latency", "median"] + ["latency_ms"] * (not title))]
    rows = [[*pair, cell] for pair, cell in cells.items() if cell]
    if header[2] == "delay" and not (title or lost) and rng.random() < 0.5:
        header.append("unit")
        rows = [
            [*row, "ms"] if at % 2 else [*row[:2], f"{float(row[2]) * 1000:.1f}", "us"]
            for at, row in enumerate(rows)
        ]
    extras = rng.sample(["job", "id", "errors"], rng.randint(0, 2))
    return Case("delays", saved(rng, header, rows, extras, title), expected, {})


def places(rng):
    """A table of sites, of demand or of a plan."""
    parameter, names = rng.choice(["sites", "sites", "demand", "plan"]), names_of(rng, 3)
    ranges = {
        "sites": {"capacity": (8, 500, 1), "price": (30, 70, 1000)},
        "demand": {"forecast": (2000, 9000, 1), "deviation": (100, 1900, 1)},
        "plan": {"vcpus": (1, 900, 10)},
    }[parameter]
    columns = {
        role: [rng.randint(low, high) / by for _ in names]
        for role, (low, high, by) in ranges.items()
    }
    expected = {"name": names, **columns} | (
        {"placed": [1] * len(names)} if parameter == "plan" else {}
    )
    header, title, options = ["name", *columns], None, {}
    cells = [names, *map(list, columns.values())]
    oddity = rng.choice(
        ["none", "total", "total", "scale", "machine", "no header", "joined", "units"]
    )
    if oddity == "total":
        sums = [
            rng.choice(TOTALS),
            *(sum(c) / (len(c) if r == "price" else 1) for r, c in columns.items()),
        ]
        cells = [[*column, end] for column, end in zip(cells, sums, strict=True)]
    elif oddity == "scale" and parameter == "demand":
        title, cells[1:] = rng.choice(THOUSANDS), ([x / 1000 for x in c] for c in cells[1:])
    elif oddity == "scale" and parameter == "sites":
        cells[2] = [price * 100 for price in cells[2]]
        header[2], title = rng.choice([("Price (cents)", None), ("price", "Prices in cents")])
    elif oddity == "machine" and parameter == "sites":
        sizes = [rng.choice([2, 4, 8, 16]) for _ in names]
        cells[2] = [price * size for price, size in zip(cells[2], sizes, strict=True)]
        header, cells = [*header, rng.choice(["vCPUs", "Cores"])], [*cells, sizes]
    rows = [
        [f"{x:.6f}" if isinstance(x, float) else x for x in row] for row in zip(*cells, strict=True)
    ]
    if oddity == "no header":
        options = {"columns": {role: at for at, role in enumerate(header, start=1)}}
        header, *rows = rows
    elif oddity == "joined":
        rows.insert(2, header)
    elif oddity == "units" and parameter == "demand":
        rows = [
            ["", "thousands", "thousands"],
            *([n, *(f"{float(x) / 1000:.4f}" for x in xs)] for n, *xs in rows),
        ]
    is_plain = oddity not in ("no header", "joined", "units")
    extras = rng.sample(["job", "note"], rng.randint(0, 2)) if is_plain else ()
    return Case(parameter, saved(rng, header, rows, extras, title, is_plain), expected, options)


def links(rng):
    """A chain of nodes, whose delays are easy to add up."""
    names = names_of(rng, 4)
    lengths = [rng.randrange(10, 400) / 10 for _ in names[1:]]
    expected = {
        f"{one}>{other}": sum(lengths[min(i, j) : max(i, j)])
        for i, one in enumerate(names)
        for j, other in enumerate(names)
        if i != j
    }
    measure, title, factor = rng.choice(
        [
            *(("delay", None, 1), ("latency_us", None, 1000), ("km", None, 200), ("rtt", None, 2)),
            *(("delay", "Delays in seconds", 1e-3), ("length", "Lengths in metres", 200_000)),
        ]
    )
    rows = [[*names[at : at + 2], f"{ms * factor:.5f}"] for at, ms in enumerate(lengths)]
    if rng.random() < 0.2:
        rows.append([name := rng.choice(TOTALS), name, f"{sum(lengths) * factor:.5f}"])
    header = [*rng.choice([("source", "target"), ("from", "to")]), measure]
    return Case(
        "topology",
        saved(rng, header, rows, rng.sample(["job", "note"], rng.randint(0, 1)), title),
        expected,
        {},
    )
