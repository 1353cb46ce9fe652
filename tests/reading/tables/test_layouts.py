"""A known table, saved in a random layout, gives its values or a message that leads to them."""

import random
from datetime import datetime, timedelta

import pytest

from tests.inputs.support import text_of
from tests.reading.support import is_close, offers, outcome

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


def saved(rng, header, rows, extras):
    header = [*header, *extras]
    rows = [[*row, *(EXTRAS[extra](rng, at) for extra in extras)] for at, row in enumerate(rows)]
    order = list(range(len(header)))
    if rng.random() < 0.5:
        rng.shuffle(order)
    return text_of([[row[at] for at in order] for row in (header, *rows)], rng.choice(",;\t"))


def known_table(rng, rows):
    name_of = IDS[rng.choice(list(IDS))]
    names = [name_of(n) for n in range(rng.randint(2, 6))]
    return {name: [rng.randrange(100, 99_000) / 10 for _ in range(rows)] for name in names}


def random_history(rng):
    """Return a file, its values with any hole interpolated, and words for that hole."""
    periods = rng.randint(4, 9)
    table, time = known_table(rng, periods), rng.choice(list(TIMES))
    hole = (rng.choice(list(table)), rng.randrange(1, periods - 1)) if rng.random() < 0.4 else None
    if hole:
        series = table[hole[0]]
        series[hole[1]] = (series[hole[1] - 1] + series[hole[1] + 1]) / 2
    if rng.random() < 0.3:
        rows = [
            [TIMES[time](n), *("" if (name, n) == hole else table[name][n] for name in table)]
            for n in range(periods)
        ]
        return saved(
            rng, [time, *table], rows, rng.sample(["job", "note", "id"], rng.randint(0, 2))
        ), table
    rows = [
        [TIMES[time](n), name, table[name][n]]
        for n in range(periods)
        for name in table
        if (name, n) != hole
    ]
    rng.choice([list.reverse, rng.shuffle, lambda rows: None])(rows)
    place = rng.choice(["place", "site", "instance", "square_id", "cell"])
    value = rng.choice(["value", "requests", "mbps", "request_count"])
    return saved(
        rng, [time, place, value], rows, rng.sample(list(EXTRAS), rng.randint(0, 2))
    ), table


def random_delays(rng):
    points = [f"p{n}" for n in range(rng.randint(2, 5))]
    table = known_table(rng, len(points))
    if rng.random() < 0.5:  # a square among the same places
        table = {name: [rng.randrange(1, 999) / 10 for _ in table] for name in table}
        points = list(table)
    pairs = {(point, site): table[site][at] for at, point in enumerate(points) for site in table}
    if len(pairs) > 4 and rng.random() < 0.4:
        del pairs[rng.choice(list(pairs))]
    expected = {f"{point}>{site}": ms for (point, site), ms in pairs.items()}
    if rng.random() < 0.4:
        rows = [[point, *(pairs.get((point, site), "") for site in table)] for point in points]
        corner = rng.choice(["name", "Source", "", "client"])
        return text_of([[corner, *table], *rows]), expected
    ends = rng.choice([("from", "to"), ("source", "target"), ("client", "server")])
    header = [*ends, rng.choice(["delay", "latency_ms", "avg_latency", "median"])]
    rows = [[*pair, ms] for pair, ms in pairs.items()]
    return saved(
        rng, header, rows, rng.sample(["job", "id", "errors"], rng.randint(0, 2))
    ), expected


def leads_to(parameter, content, expected, options, steps=4):
    """Whether the reading is right, or some chain of the offered `read` lines makes it so."""
    values, message = outcome(parameter, content, **options)
    if is_close(values, expected):
        return True
    choices = offers(parameter, message) if steps else []
    return any(leads_to(parameter, content, expected, offer, steps - 1) for offer in choices)


@pytest.mark.parametrize(
    ("parameter", "make"), [("history", random_history), ("delays", random_delays)]
)
def test_every_layout_is_read_rightly_or_offers_the_lines_that_do(parameter, make):
    for seed in range(250):
        content, expected = make(random.Random(seed))
        assert leads_to(parameter, content, expected, {}), (
            seed,
            content,
            outcome(parameter, content),
        )
