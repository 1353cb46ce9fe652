"""Each option covers its own cause, and says how much it did."""

import pytest

from tests.inputs.support import text_of
from tests.reading.support import assert_reads, offers, outcome, parsed, refusal

HOURS = [*range(10), *range(12, 20)]


def hourly(hours, lacking=()):
    rows = [
        [f"2025-03-01 {hour:02}:00", place, 7 + hour % 2]
        for hour in hours
        for place in "ab"
        if (hour, place) not in lacking
    ]
    return text_of([["time", "place", "value"], *rows])


@pytest.mark.parametrize(
    ("gaps", "more", "expected"),
    [
        ({"rows": "zero", "periods": "drop"}, {}, [7, 0, 7, 8, 7, 8]),
        ({"rows": "drop", "periods": "zero"}, {}, [7, 7, 8, 0, 0, 7, 8]),
        ({"rows": "interpolate", "periods": "zero"}, {}, [7, 7, 7, 8, 0, 0, 7, 8]),
        ({"rows": "zero", "periods": "drop"}, {"every": "2h", "combine": "sum"}, [7, 15, 15]),
        ({"rows": "drop", "periods": "zero"}, {"every": "2h", "combine": "sum"}, [15, 0, 15]),
    ],
)
def test_absent_rows_and_absent_periods_each_have_their_rule(gaps, more, expected):
    values, message = outcome("history", hourly([0, 1, 2, 3, 6, 7], [(1, "b")]), gaps=gaps, **more)
    assert values["b"] == expected and not message


def test_a_rule_for_one_cause_leaves_the_other_to_be_asked():
    history = hourly(HOURS, [(1, "b")])
    assert "time jumps" in outcome("history", history, gaps={"rows": "zero"})[1]
    assert "has no row for 'b'" in refusal("history", history, gaps={"periods": "zero"})
    assert (
        "both for absent rows and for whole periods" in outcome("history", history, gaps="zero")[1]
    )


def test_a_log_of_events_tells_quiet_places_from_hours_not_recorded():
    events = [
        (5, "a"),
        (700, "b"),
        (3000, "a"),
        (3650, "a"),
        (7100, "a"),
        (10900, "b"),
        (14399, "a"),
    ]
    rows = [[1_760_000_400 + seconds, place, 1] for seconds, place in events]
    gaps = {"rows": "zero", "periods": "drop"}
    log = text_of([["time", "place", "value"], *rows])
    assert_reads(
        "history", log, {"a": [2, 2, 1], "b": [1, 0, 1]}, every="1h", combine="sum", gaps=gaps
    )


@pytest.mark.parametrize(
    ("parameter", "content", "options", "fact"),
    [
        ("history", hourly(HOURS), {"gaps": "interpolate"}, "interpolated 2 of 20 periods"),
        ("history", hourly(HOURS), {"gaps": "drop"}, "left out 2 of 20 periods"),
        ("history", hourly(range(9), [(1, "b")]), {"gaps": "zero"}, "took 0 for 1 of 18 values"),
        ("history", hourly(range(9), [(1, "b")]), {"gaps": "drop"}, "1 of 9 recorded periods"),
        ("history", hourly([0, 1, 2, 2]), {"repeats": "mean"}, "merged 2 of 8 rows"),
        ("history", hourly(range(7)), {"every": "3h", "combine": "max"}, "6 times into 2 periods"),
        ("history", hourly(range(7)), {"every": "3h", "combine": "max"}, "left out 1 of 7 times"),
        ("sites", "name,up\na,y\nb,n\nc,n\n", {"where": {"up": "y"}}, "left out 2 of 3 rows"),
        ("delays", "name,a,b\na,0,-1\nb,2,0\n", {"missing": -1}, "emptied 1 of 4 cells"),
        ("delays", "name,a,b\na,0,\nb,2,0\n", {"symmetric": True}, "filled 1 of 4 pairs"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_an_option_says_how_much_it_did(parameter, content, options, fact):
    assert fact in " ".join(parsed(parameter, content, **options).notes)
    assert not outcome(parameter, content, **options)[1]


@pytest.mark.parametrize(
    ("content", "options", "fact"),
    [
        (hourly([0, 1, 2, 9, 10]), {"gaps": "interpolate"}, "6 of 11 periods (55%)"),
        (hourly(range(9), [(n, "b") for n in (1, 4, 5, 7)]), {"gaps": "zero"}, "4 of 18 values"),
        (hourly(range(9), [(n, "b") for n in (1, 4, 5)]), {"gaps": "drop"}, "3 of 9 recorded"),
        (hourly([0, 0, 1, 1, 2, 2]), {"repeats": "max"}, "merged 6 of 12 rows"),
        (hourly(range(11)), {"every": "6h", "combine": "max"}, "left out 5 of 11 times"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_much_is_a_warning(content, options, fact):
    assert fact in outcome("history", content, **options)[1]


AUTUMN = ["01:00", "02:00", "02:00", "03:00"]


@pytest.mark.parametrize("zone", [{}, {"timezone": "Europe/Madrid"}])
def test_a_sum_over_codes_does_not_double_the_hour_that_autumn_repeats(zone):
    rows = [
        [f"2025-10-26 {clock}", "a", code, value + at]
        for at, clock in enumerate(AUTUMN)
        for code, value in (("ok", 100), ("bad", 10))
    ]
    history = text_of([["time", "place", "code", "value"], *rows])
    options = {"repeats": "sum", "columns": {"place": "place"}}
    values, message = outcome("history", history, **options, **zone)
    assert values == {"a": [110, 112, 114, 116]} and ("clocks go back" in message) != bool(zone)
    assert parsed("history", history, **options, **zone).is_corrected
    in_utc = parsed("history", history, **options, timezone="UTC")
    assert in_utc.values[:, 0].tolist() == [110, 226, 116] and not in_utc.is_corrected


def test_a_mean_that_was_given_for_the_repeated_hour_keeps_its_reading():
    rows = [
        [f"2025-10-26 {clock}", value] for clock, value in zip(AUTUMN, (9, 1, 3, 2), strict=True)
    ]
    assert_reads("history", text_of([["time", "a"], *rows]), {"a": [9, 2, 2]}, repeats="mean")


def test_gaps_do_not_fill_the_hour_that_spring_skips_in_silence():
    rows = [[f"2025-03-30 0{hour}:00", 5 + hour % 2] for hour in (0, 1, 3, 4)]
    history = text_of([["time", "a"], *rows])
    offer, _ = offers("history", outcome("history", history, gaps="zero")[1])
    assert_reads("history", history, {"a": [5, 6, 6, 5]}, **offer)


def test_times_that_end_their_period_fall_into_the_right_day():
    rows = [[f"2025-03-0{1 + n // 2} {12 * (n % 2):02}:00", n * n] for n in (1, 2, 3, 4)]
    options = {"every": "1d", "combine": "sum", "period_ending": True}
    assert_reads("history", text_of([["time", "a"], *rows]), {"a": [5, 25]}, **options)
