"""Files that were not made for each other, and columns that have no effect."""

import csv

import pytest

from edgero_dist.reading.spellings import likely_spellings
from edgero_dist.specs.describe import describe
from tests.inputs.support import assert_refused, build, messages_of, pasted, read
from tests.support import PUBLIC_DATA, needs_public_data

REGIONS = """\
Code,Name,Parent region,Availability zones
us-east-1,US East (N. Virginia),us-east-1,6
us-east-1-bos-1,US East (Boston),us-east-1,1
eu-central-1,Europe (Frankfurt),eu-central-1,3
eu-central-1-ham-1,Germany (Hamburg),eu-central-1,1
eu-central-2,Europe (Zurich),eu-central-2,3
sa-east-1,South America (Sao Paulo),sa-east-1,3
me-central-1,Middle East (UAE),me-central-1,3
"""
FILL = {"capacity": 32, "price": 0.05, "placement_cost": 0.2, "storage_cost": 0}
DELAYS = "name,DE,FR\nDE,1,9\nFR,8,2\n"


@needs_public_data
def test_a_providers_list_works_unedited_with_a_public_latency_table(tmp_path):
    file = PUBLIC_DATA / "latency/aws.csv"
    settings = {"sites": REGIONS, "delays": file, "read": {"sites": {"fill": FILL}}}
    settings = pasted(tmp_path, **settings)
    instance = build(tmp_path, **settings)
    rows = list(csv.DictReader(file.read_text("utf-8").splitlines()))
    tokyo = next(row for row in rows if "Tokyo" in row[""])
    parents = {name: parent for _, name, parent, _ in csv.reader(REGIONS.splitlines())}
    expected = [
        float(ms)
        for site in instance.site_names
        for to, ms in tokyo.items()
        if to.endswith(parents[site])
    ]
    assert len(expected) == 5 and "Europe (Zurich)" not in instance.site_names
    assert instance.delays[instance.access_point_names.index(tokyo[""])].tolist() == expected
    assert set(instance.capacity) == {32} and "`read:" not in messages_of(tmp_path, **settings)


def test_spellings_are_offered_only_where_one_name_fits():
    theirs = ["Australia Central", "East US 2", "EU (Milan) eu-south-1", "Middle East (Bahrain)"]
    theirs += ["São Paulo", "Frankfurt", "West Europe", "node 7", "eu-west-1"]
    ours = ["australiacentral", "East US", "Europe (Milan)", "Middle East (UAE)", "sao_paulo"]
    ours += ["Frankfrt", "Europe West", "node 8", "eu-west-2"]
    assert likely_spellings(ours, theirs) == {ours[at]: theirs[at] for at in (0, 2, 4, 5, 6)}


def test_places_may_share_a_location_but_only_a_declaration_gives_that_role(tmp_path):
    sites = "name,location\nBerlin,de\nParis,FR\nHamburg,DE\n"
    demand = "name,country,forecast\nx,FR,900\ny,FR,800\nz,DE,700\n"
    settings = {"sites": sites, "demand": demand, "delays": DELAYS}
    assert_refused(tmp_path, "'x' has no row", "{location: country}", **settings)
    instance = build(tmp_path, **pasted(tmp_path, **pasted(tmp_path, **settings)))
    assert instance.site_names == ("Berlin", "Hamburg", "Paris")
    assert instance.delays.tolist() == [[8, 8, 2], [8, 8, 2], [1, 1, 9]]
    assert instance.site_columns["location"] == ("de", "DE", "FR")


def test_names_that_are_renamed_alike_may_share_a_location(tmp_path):
    settings = {"sites": "name\nDE east\nDE west\n", "delays": DELAYS}
    instance = build(tmp_path, **pasted(tmp_path, **pasted(tmp_path, **settings)))
    assert instance.site_names == ("DE east", "DE west") and instance.delays.tolist() == [
        [1, 1],
        [8, 8],
    ]


def test_a_repeated_name_may_be_a_location(tmp_path):
    settings = pasted(tmp_path, sites="city,rack\nDE,r1\nDE,r2\n", delays=DELAYS)
    assert build(tmp_path, **settings).delays.tolist() == [[1, 1], [8, 8]]


@pytest.mark.parametrize(
    ("parameter", "content", "others"),
    [
        ("demand", "name\nde.\n", {"delays": DELAYS}),
        ("history", "time,de.\n1,900\n2,800\n", {"delays": DELAYS}),
        ("history", "time,place,value\n1,de.,900\n2,de.,800\n", {"delays": DELAYS}),
        ("sites", "name\nde.\n", {"topology": "source,target,delay\nDE,FR,2\n"}),
        ("history", "time,de.\n1,900\n2,800\n", {"delays": DELAYS, "demand": "name\nDE\n"}),
        ("transfer_costs", "name,de.,FR\nDE,1,2\nFR,3,1\n", {"delays": DELAYS}),
        ("plan", "name,vcpus\nde.,1\n", {"delays": DELAYS}),
        ("demand_limits", "name,de.,at_most\nx,1,9000\n", {"delays": DELAYS}),
    ],
)
def test_rename_is_offered_and_works_in_every_table(tmp_path, parameter, content, others):
    settings = pasted(tmp_path, **{parameter: content}, **others)
    assert settings["read"] == {parameter: {"rename": {"de.": "DE"}}}
    assert "DE" in (
        *(instance := build(tmp_path, **settings)).site_names,
        *instance.access_point_names,
    )


def test_costs_that_go_without_saying_are_offered(tmp_path):
    settings = pasted(tmp_path, delays=DELAYS, transfer_costs="name,DE,FR\nDE,0,2\nFR,,\n")
    assert build(tmp_path, **settings).transfer_costs[:, :2].tolist() == [[0, 2], [2, 0]]


def test_fill_gives_a_column_but_never_replaces_one(tmp_path):
    settings = {"sites": "name,price\nDE,1\n", "delays": DELAYS}
    assert_refused(tmp_path, "`fill: {capacity: NUMBER, placement_cost: NUMBER", **settings)
    settings["read"] = {"sites": {"fill": FILL}}
    assert_refused(tmp_path, "gives 'price', but", **settings)
    assert build(tmp_path, **pasted(tmp_path, **settings)).price.tolist() == [0.05]
    half = {"sites": {"fill": {"capacity": 32, "price": 0.05}}}
    assert "lacks 'placement_cost'" in messages_of(
        tmp_path, sites="name\nDE\n", delays=DELAYS, read=half
    )


def test_places_with_coordinates_join_the_nearest_node(tmp_path):
    nodes = (f'node [ id {n} label "n{n}" Latitude 0 Longitude {10 * n} ]' for n in (0, 1))
    topology = f"graph [ {' '.join(nodes)} edge [ source 0 target 1 delay 7 ] ]\n"
    degree = 111.195 / 200
    files = {"topology": topology, "demand": "lat,lon,forecast\n1,0,900\n0,10,800\n"}
    instance = build(tmp_path, **files, sites="lat,lon\n0,8\n")
    assert instance.access_point_names == ("0N 10E", "1N 0E")
    assert instance.delays[:, 0] == pytest.approx([2 * degree, 7 + 3 * degree], rel=1e-5)
    named = pasted(tmp_path, **files, sites="name,lat,lon\nDepot,0,8\n")
    assert build(tmp_path, **named).delays.tolist() == instance.delays.tolist()
    assert "Check the coordinates" in messages_of(tmp_path, **files, sites="lat,lon\n10,0\n")
    links = files | {"topology": "source,target,delay\na,b,1\n"}
    assert_refused(tmp_path, "has no coordinates", **links)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"delays": "name,x,y\na,1,\nb,2,\n"}, "no delay at all to 'y'"),
        ({"delays": "name,x,y\na,1,\nb,2,\n", "sites": "name\nx\ny\n"}, "no delay at all to 'y'"),
        ({"delays": "from,to,delay\na,x,1\na,y,\n"}, "no delay at all to 'y'"),
        ({"delays": "name,x,cloud\na,1,\n"}, "no delay at all to 'cloud'"),
        ({"topology": "source,target,delay,km\na,b,,400\n"}, "column 'delay' is empty"),
        ({"demand": "name,forecast,region\na,900,west\n"}, "region_budget is not set"),
        ({"sites": "name,price,gpu_price\nx,0.1,1\n"}, "`resources` is not set"),
        ({"delays": "name,x,y,z\na,0.004,0.009,2\nb,0.012,0.003,0.02\n"}, "counts in seconds"),
    ],
)
def test_what_has_no_effect_is_named_and_its_answer_ends_the_warning(tmp_path, settings, words):
    assert words in messages_of(tmp_path, **settings)
    assert words not in messages_of(tmp_path, **pasted(tmp_path, **settings))


def test_a_switch_that_is_set_makes_an_unused_column_a_note(tmp_path):
    description = describe(*read(tmp_path, delays="name,x,cloud\na,1,9\n", cloud=False))
    assert "'cloud' have no effect" in " ".join(description.understood)
    assert "no effect" not in " ".join(description.warnings)
