"""Several series of one place: pods, status codes and collectors."""

import hashlib
import random

import pytest

from edgero_dist.inputs.sources import Sources
from edgero_dist.reading.read_options import make_read_options
from tests.reading.generated.monitoring import START, as_answer, as_table, simulated
from tests.reading.support import assert_reads, offers, outcome, parsed, refusal

SUM = {"columns": {"place": "site"}, "repeats": "sum"}
COUNTED = SUM | {"counter": True}


def series_of(label="pod", **totals):
    """Series of the site `a`, a minute apart. None is a lost sample."""
    return [
        (
            {"site": "a", label: name},
            [(START + 60 * n, x) for n, x in enumerate(xs) if x is not None],
        )
        for name, xs in totals.items()
    ]


@pytest.mark.parametrize("save", [as_answer, as_table])
@pytest.mark.parametrize("fault", ["none", "restart", "replaced pod", "scale up"])
def test_ordinary_life_needs_no_answer(fault, save):
    for seed in range(4):
        series, truth, _ = simulated(random.Random(seed), fault, is_counter=True)
        assert_reads("history", save(series), truth, **COUNTED)


@pytest.mark.parametrize("save", [as_answer, as_table])
def test_a_lost_scrape_is_a_gap_in_the_sum_and_only_its_own_series_is_interpolated(save):
    data = save(series_of(p=[100, 110, None, 130, 140, 150], q=[500, 501, 551, 553, 556, 560]))
    assert "lacks a sample" in refusal("history", data, **COUNTED)
    assert_reads("history", data, {"a": [11, 60, 12, 13, 14]}, **COUNTED, gaps="interpolate")
    assert_reads("history", data, {"a": [11, 13, 14]}, **COUNTED, gaps="drop")
    assert "a counter rose" in outcome("history", data, **COUNTED, gaps="zero")[1]


def test_a_lost_sample_of_a_rate_does_not_pass_for_no_demand():
    data = as_answer(series_of(p=[10, 20, None, 40, 30], q=[5, 7, 6, 3, 4]), "rate")
    assert "'pod=p' at 'a' lacks samples" in outcome("history", data, **SUM)[1]
    assert_reads("history", data, {"a": [15, 27, 36, 43, 34]}, **SUM, gaps="interpolate")
    assert_reads("history", data, {"a": [15, 27, 43, 34]}, **SUM, gaps="drop")


def test_a_series_without_a_value_does_not_zero_the_others():
    data = as_answer(series_of(p=[10, "NaN", 30], q=[5, 7, 6]), "rate")
    assert_reads("history", data, {"a": [15, 7, 36]}, **SUM, gaps="zero")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("zero", [15, 15, 5, 5]), ("interpolate", [15, 15, 15, 15]), ("drop", [15, 15])],
)
def test_an_early_end_has_a_rule_of_its_own(rule, expected):
    data = as_answer(series_of(p=[100, 110, 120], q=[50, 55, 60, 65, 70]))
    assert "'pod=p' at 'a' ends early" in outcome("history", data, **COUNTED, gaps=rule)[1]
    assert_reads("history", data, {"a": expected}, **COUNTED, gaps={"ends": rule})


def test_a_collector_that_takes_over_goes_on_with_the_counter():
    gone = [None] * 3
    data = as_answer(series_of("replica", x=[100, 110, 120], y=[*gone, 131, 140, 150]))
    assert_reads("history", data, {"a": [10, 10, 11, 9, 10]}, **COUNTED)
    apart = as_answer(series_of("replica", x=[100, 110, 120], y=[*gone, 9000, 9010, 9020]))
    assert "ends early" in outcome("history", apart, **COUNTED)[1]
    assert "lacks a sample" in refusal("history", apart, **COUNTED, replicas=["replica"])


def test_copies_are_not_added_and_pods_are_not_taken_for_copies():
    totals = {"x": [100, 110, 120, 130], "y": [103, 113, 123, 133]}
    for label in ("collector", "job"):
        data = as_answer(series_of(label, **totals))
        same, apart = offers("history", outcome("history", data, **COUNTED)[1])
        assert_reads("history", data, {"a": [10] * 3}, **same)
        assert_reads("history", data, {"a": [20] * 3}, **apart)
    pods = as_answer(series_of(**totals))
    assert_reads("history", pods, {"a": [20] * 3}, **COUNTED)
    assert "did not add" in outcome("history", pods, **COUNTED | {"repeats": "max"})[1]


@pytest.mark.parametrize(("scrape", "every"), [(180, "3min"), (90, "3min"), (150, "5min")])
def test_a_step_shorter_than_the_scrape_interval_is_noticed(scrape, every):
    data = as_answer(series_of(p=[7 * scrape * (60 * n // scrape) for n in range(31)]))
    offer, _ = offers("history", outcome("history", data, **COUNTED)[1])
    minutes = int(every[0])
    assert offer["every"] == every
    assert_reads("history", data, {"a": [420 * minutes] * (30 // minutes)}, **offer)


def test_workers_that_look_alike_do_not_hide_the_collectors():
    workers = series_of("worker", x=[100, 110, 120, 130], y=[500, 510, 520, 530])
    data = as_answer([(labels | {"z_replica": z}, each) for labels, each in workers for z in "ab"])
    same, *_ = offers("history", outcome("history", data, **COUNTED)[1])
    assert_reads("history", data, {"a": [20] * 3}, **same)


def test_a_value_that_is_repeated_for_a_lost_scrape_is_noticed():
    data = as_answer(series_of(p=[100, 150, 200, 200, 200, 350, 400, 450]))
    stale, real = offers("history", outcome("history", data, **COUNTED)[1])
    assert_reads("history", data, {"a": [50, 50, 0, 0, 150, 50, 50]}, **real)
    assert_reads("history", data, {"a": [50] * 7}, **stale, gaps={"periods": "interpolate"})


def test_another_collectors_total_never_passes_for_a_rise():
    totals = {"x": [100, 110, 120, 130], "y": [None, None, 9000, 9010, 9020, 9030]}
    data, greatest = as_answer(series_of("replica", **totals)), COUNTED | {"repeats": "max"}
    same, _ = offers("history", outcome("history", data, **greatest)[1])
    assert_reads("history", data, {"a": [10] * 5}, **same)
    merged = as_answer(series_of(p=[100, 110, 120, 9000, 9010, 9020]))
    assert "leaps by 8,880" in outcome("history", merged, **COUNTED)[1]


def test_nights_without_demand_are_no_short_step():
    rises = [0, 0, 0, 5, 9, 7, 8, 3] * 4
    totals = [sum(rises[:n]) for n in range(len(rises) + 1)]
    assert_reads("history", as_answer(series_of(p=totals)), {"a": rises}, **COUNTED)


@pytest.mark.parametrize(
    ("label", "texts", "words"),
    [
        ("__name__", ["hits", "errors"], "measure different things"),
        ("le", ["0.5", "+Inf"], "measure different things"),
        ("code", ["200", "total"], "that is their total"),
    ],
)
def test_a_sum_over_pods_does_not_cover_other_quantities(label, texts, words):
    series = series_of(label, **dict(zip(texts, ([5, 3, 4], [9, 7, 8]), strict=True)))
    assert words in outcome("history", as_answer(series, "hits"), **SUM)[1]


def test_a_sum_over_codes_does_not_cover_a_row_that_came_twice():
    data = as_table(series_of("code", ok=[5, 3, 4], bad=[1, 2, 1])) + f"{START},a,ok,5\n"
    (offer,) = offers("history", outcome("history", data, **SUM)[1])
    assert_reads("history", data, {"a": [6, 5, 5]}, **offer)


def test_a_counters_name_is_enough_to_ask():
    assert "names counters" in outcome("history", as_answer(series_of(p=[5, 8, 12])))[1]


def test_only_a_file_that_is_read_differently_gets_new_ids(tmp_path):
    def has_its_old_digest(totals, **more):
        (tmp_path / "h").write_text(text := as_answer(series_of(p=totals, q=[1, 2, 3, 4, 5])))
        sources = Sources(options={"history": make_read_options("history", COUNTED | more)})
        sources.add("history", "h", tmp_path)
        content = hashlib.sha256(text.encode()).hexdigest()
        old = f"{content}\nread={sources.options['history'].canonical}"
        return sources.digests["history"]["h"] == hashlib.sha256(old.encode()).hexdigest()

    assert has_its_old_digest([10, 20, 30, 4, 14])
    assert has_its_old_digest([10, 20, None, 20, 30])
    assert not has_its_old_digest([10, 20, None, 40, 50], gaps="interpolate")
    assert not has_its_old_digest([None, None, 9, 19, 29])
    assert not parsed("history", "time,a\n1,5\n2,\n3,9\n", gaps="zero").is_corrected
