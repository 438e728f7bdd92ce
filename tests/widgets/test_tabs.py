"""The Compare and Keep tabs, and Other place."""

import json
import re
import threading

import pytest
from explorer_events import act

import kspwlo
from kspwlo import KspwloError, Network, Status, catalogue
from kspwlo.display.tables import comparison_table
from kspwlo.downloading.area import check_area
from kspwlo.search.solving import answer
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.state.remedies import REMEDIES

EXTRACT = b"""<?xml version="1.0"?><osm version="0.6">
<node id="1" lat="50" lon="8"/><node id="2" lat="50" lon="8.001"/><node id="3" lat="50.001" lon="8.001"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="footway"/></way></osm>"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "cache"))


def words(explorer):
    explorer.side_panel.paint(explorer.store.now)
    return " ".join(re.sub("<[^>]*>", " ", explorer.side_panel.widget.html).split())


def upload(explorer, action, name, content):
    act(explorer, action, step="begin", total=len(content), form={})
    act(explorer, action, step="chunk", name=name, buffers=[content], form={})
    act(explorer, action, step="end", form={})


def town(detour):
    return Network.from_edges([("s", "a", detour), ("a", "t", 1), ("s", "t", 1)], name="Town")


def test_compare_shows_no_old_figures_during_a_search(explore, paper):
    explorer, may_answer = explore(paper, tab="compare"), threading.Event()
    assert "Exact 3 –" in words(explorer)
    explorer.store.searches.answer = lambda *asked: may_answer.wait() and answer(*asked)
    try:
        explorer.k = 2
        assert "K-shortest searching… Exact searching…" in words(explorer)
        assert "kspwlo-stale" in explorer.side_panel.widget.html
    finally:
        may_answer.set()
    explorer.wait()
    assert "Exact 2 –" in words(explorer)


def test_a_stopped_search_is_not_the_same_as_the_exact_one(explore, paper):
    explorer = explore(paper, tab="compare", algorithms=["exact", "multipass"], time_limit=0)
    assert explorer.results["multipass"].status is Status.LIMIT
    assert "MultiPass 0 of 3 stopped" in words(explorer)
    exact, stopped = (kspwlo.solve(paper, "s", "t") for _ in range(2))
    stopped.status = Status.CANCELLED
    table = comparison_table({"exact": exact, "stopped": stopped})
    assert table["above_exact"].isna().tolist() == [False, True]


def test_the_matrix_of_ten_routes_leaves_the_per_cent_sign_to_its_corner(explore, paper):
    assert " route 1 2 2 38 % 3 0 % " in words(explore(paper, tab="compare"))
    assert " % 1 2 3 4 5 6 7 8 9 2 " in words(explore(paper, tab="compare", k=10, theta=1))


def test_a_scenario_opens_on_the_city_with_its_map_data(explore, paper):
    catalogue.add_city(town(1))
    saved = explore("town").to_scenario()
    catalogue.rename_city("town", "Old town")
    catalogue.add_city(town(2))
    explorer = explore(paper)
    upload(explorer, "open-scenario", "saved.json", saved.encode())
    assert (explorer.network_source, explorer.notice) == ("old-town", "")
    assert explore(saved, maker=Explorer.from_scenario).network.fingerprint == town(1).fingerprint


def test_a_scenario_reopens_where_the_work_was(explore, paper):
    explorer = explore(paper, tab="what-if")
    explorer.close_street(("n3", "n5"))
    closed, explorer.tab = explorer.avoid, "keep"
    saved = json.loads(explorer.to_scenario())
    for tab, reopened in ((saved["view"]["tab"], "what-if"), ("keep", "routes")):
        explorer.tab, saved["view"]["tab"] = "keep", tab
        upload(explorer, "open-scenario", "saved.json", json.dumps(saved).encode())
        assert (explorer.tab, explorer.avoid) == (reopened, closed)


def test_an_uploaded_extract_is_read_for_the_chosen_mode(explore, paper):
    explorer = explore(paper, tab="place")
    act(explorer, "mode", input="walk")
    upload(explorer, "upload", "village.osm", EXTRACT)
    assert (explorer.network.name, 3 in explorer.network) == ("village (walk)", True)
    upload(explorer, "upload", "edges.csv", b"from,to,weight\ns,t,1\n")
    assert (explorer.network.name, explorer.error) == ("edges", "")


def test_a_city_is_renamed_and_removed_after_asking(explore):
    catalogue.add_city(town(1))
    explorer = explore("town", tab="place")
    assert "Your cities Town Rename… Remove… About" in words(explorer)
    act(explorer, "ask-rename", value="town")
    act(explorer, "rename-city", form={"name": "Gothenburg"})
    assert "Choose another name" in explorer.error
    act(explorer, "rename-city", form={"name": "<b>Home"})
    assert (explorer.network_source, explorer.toolbar.city.label) == ("b-home", "<b>Home")

    act(explorer, "ask-remove", value="b-home")
    assert "Remove &lt;b&gt;Home?" in words(explorer)
    act(explorer, "leave-city")
    act(explorer, "remove-city")
    assert catalogue.find_city("b-home")
    act(explorer, "ask-remove", value="b-home")
    act(explorer, "remove-city")
    assert catalogue.find_city("b-home") is None
    assert "b-home" not in dict(explorer.toolbar.city.options).values()
    assert explorer.results["exact"].costs == [1, 2]


def test_advice_names_what_the_panel_offers(explore, paper):
    explorer = explore(paper)
    with pytest.raises(KspwloError, match=r"kspwlo\.load") as too_large:
        check_area(None, (0, 0, 5, 5), None, None, "drive")
    explorer.store.report(too_large.value)
    assert explorer.error.endswith("extract. The option bbox=west,south,east,north cuts a town out of one.")
    blocked = Network.from_edges([("s", "a", 1), ("a", "t", 1)], forbidden_turns=[("s", "a", "t")])
    assert kspwlo.solve(blocked, "s", "t").reason.worded(REMEDIES).endswith("untick turn restrictions under Options.")
    assert "max_stretch" not in kspwlo.solve(paper, "s", "t", max_stretch=1.1).reason.worded(REMEDIES)
