import pytest

from edgero_dist.specs.describe import describe
from tests.inputs.support import DELAYS, DEMAND, HISTORY, TABLES, read, warnings_of


def test_each_file_is_described_as_it_was_understood(tmp_path):
    demand = "Forecasts\n" + DEMAND.replace(",", ";").replace("\n", ";x\n")
    files = TABLES | {"demand": demand, "history": HISTORY}
    text = "\n".join(describe(*read(tmp_path, **files)).understood)
    for phrase in (
        "demand.csv (text with semicolons, below 1 title row): 3 access points ('ap2', 'ap10'",
        "ignored the columns 'x'",
        "3 sites ('007', 'NA', 'São Paulo')",
        "3 rows ('Zürich', 'ap10', 'ap2') by 4 columns ('cloud', 'São Paulo', '007', 'NA')",
        "1 pair cannot be used",
        "ordered by column 'time'): 3 periods at 3 places",
        "24,381 requests, or 9.752 vCPUs",
    ):
        assert phrase in text


def test_sound_inputs_raise_no_warning(tmp_path):
    assert warnings_of(tmp_path) == warnings_of(tmp_path, **TABLES) == ""


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"demand_scale": 1e3}, "above the budget of 100"),
        ({"demand_scale": 20, "cloud": False}, "all sites together have"),
        ({"demand_scale": 1e-4}, "a sliver of one site"),
        ({"demand_scale": 0}, "zero everywhere"),
        ({"cloud_price": 30}, "same time and currency"),
        ({"min_sites": 6}, "number of sites is 5"),
        ({"max_delay_ms": 1}, "above max_delay_ms"),
        ({"delays": "name,x\na,0.012\n"}, "seconds"),
        ({"delays": "name,x\na,12000\n"}, "µs"),
        ({"delays": "name,x,y\na,4,9999\nb,7,2\n"}, "9999 ms counts as real"),
        ({"delays": "name,x\na,1\nb,\n"}, "'b' can reach only the cloud"),
        ({"delays": "from,to,delay\na,b,1\nb,a,1\n"}, "leaves out 2 pairs"),
        ({"delays": ",a,b\na,0,3\nb,,0\n"}, "1 pair that may be meant, such as 'b' to 'a'"),
        ({"delays": ",a,b\na,,3\nb,3,\n"}, "2 pairs that may be meant, such as 'a' to 'a'"),
        ({"delays": "id,name,x\n1,a,3\n"}, "ignored 'id'"),
        ({"demand": "name,forecast\na,5\nb,7\nc,9\nAll,21\n"}, "'All' is the sum of the others"),
        ({"history": "time,a,b,All\n1,5,7,12\n2,9,4,13\n"}, "'All' is the sum of the others"),
        ({"history": "time,pop,mbps\n1,a,5\n2,b,9\n3,a,4\n"}, "{place: pop, value: mbps}"),
        ({"demand": "name\nap2\n", "delays": DELAYS}, "ignored 'ap10', 'Zürich'"),
        ({"demand": "name,forecast,deviation\na,900,0.3\n"}, "not as shares"),
        ({"history": "a,b\n1,7\n2,5\n3,9\n"}, "column 'a' looks like times, row numbers"),
        ({"demand": "name,Prognose\na,900\n"}, "{columns: {forecast: Prognose}}"),
        (TABLES | {"history": HISTORY, "uncertainty_set": "budget", "coverage": 1}, "no effect"),
        ({"demand": DEMAND}, "Delays are drawn at random"),
        ({"demand": "name,forecast\nap2,900\n", "history": HISTORY}, "same unit"),
        ({"history": HISTORY, "uncertainty_budget": 0}, "less than coverage"),
        ({"history": HISTORY, "uncertainty_set": "history", "region_budget": 1}, "no effect"),
    ],
)
def test_a_likely_mistake_is_pointed_out(tmp_path, settings, phrase):
    assert phrase in warnings_of(tmp_path, **settings)


def test_a_network_of_lengths_is_offered_only_units_of_length(tmp_path):
    assert "longest" not in warnings_of(tmp_path, topology=star("length 20"))
    assert "{unit: s}" in warnings_of(tmp_path, topology=star("delay 0.02"))
    assert "{unit: m}" in warnings_of(tmp_path, topology=star("length 900000"))


def star(link):
    ends = (1, 2, 3)
    nodes = " ".join(f'node [ id {at} label "n{at}" ]' for at in (0, *ends))
    links = " ".join(f"edge [ source 0 target {at} {link} ]" for at in ends)
    return f"graph [ {nodes} {links} ]\n"
