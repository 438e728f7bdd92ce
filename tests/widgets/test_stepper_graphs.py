"""Graphs typed as text, and the traits that ask the stepper something else."""

import pytest

import kspwlo
from kspwlo_widgets import Stepper
from kspwlo_widgets.stepper.edits import read_graph

TRIANGLE = "s→a 1, a→t 2, s→t 5"


def edges_of(network):
    return {(*network.edge(edge)[:2], weight) for edge, weight in enumerate(network.columns[network.weight])}


@pytest.mark.parametrize(
    "text",
    [
        "s→a 1.5, a→t 2",
        "s->a 1.5,a->t 2,",
        "s>a 1,5; a>t 2",
        "s→a 1,5, a→t 2",
        "\ufeff# a comment\r\n  s --> a : 1.5\r\n\r\n\ta => t = 2\r\n",
        "a←s (1.5), t <- a(2)",
        "s -1.5-> a, a–(2)→t",
        "s a 1.5\na\tt\t2",
        '"s"\u00a0→\u00a0"a" 1.5, a→t 2e0',
    ],
)
def test_one_way_edges_as_people_type_them(text):
    assert edges_of(Stepper(text, "s", "t").network) == {("s", "a", 1.5), ("a", "t", 2)}


@pytest.mark.parametrize("link", ["-", " - ", "--", "–", " — ", "↔", "<->", " <> ", "<=>"])
def test_two_way_edges(link):
    assert edges_of(read_graph(f"s{link}t 4")) == {("s", "t", 4), ("t", "s", 4)}


def test_names_may_have_spaces_hyphens_and_numbers():
    assert read_graph("Old Town → Gate 2 7, Saint-Denis - Gate 2 1").nodes == ("Old Town", "Gate 2", "Saint-Denis")
    assert Stepper("1>2 3,2>3 4", 1, 3).result.costs == [7]
    assert Stepper("s-t 4", "t", "s").result.costs == [4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s→a 1, a→t", 'Edge 2, "a→t": It does not end in a weight'),
        ("s→a 1\na→t two", 'Line 2, "a→t two": It does not end in a weight'),
        ("s→a 1\na→b 1, b→t -2", 'Line 2, edge 2, "b→t -2": The weight is -2; it cannot be negative'),
        ("s→a 1 a→t 2", "Edge 1, .*Put commas or new lines between edges"),
        ("s→a 1, → t 2", "Edge 2, .*a node on each side"),
        ("s→a 1, t 2", "Edge 2, .*no arrow"),
        ("s→t 1,000", "could be 1000 or 1.000"),
        ("s→t 1e999", "can be at most"),
        (" ", "The graph has no edges"),
    ],
)
def test_a_refusal_names_the_place(text, message):
    with pytest.raises(kspwlo.KspwloError, match=message):
        Stepper(text, "s", "t")


def test_each_trait_searches_again():
    stepper, seen = Stepper(TRIANGLE, "s", "t", algorithm="esx", order="maxw", projector=True), []
    stepper.observe(lambda _: seen.append(stepper.result.costs), ["network", "k", "source"])
    stepper.network = "s→a 1, a→t 6, s→t 5"
    stepper.k = 1
    stepper.source = "a"
    assert seen == [[5, 7], [5], [6]]
    stepper.algorithm, stepper.theta = "OnePass", 0.25
    assert (stepper.algorithm, stepper.result.algorithm, stepper.result.theta) == ("onepass", "onepass", 0.25)
    assert stepper.projector and stepper.network is stepper.result.network


@pytest.mark.parametrize(
    ("name", "value"), [("k", 0), ("theta", 50), ("algorithm", "penalty"), ("network", "x→y 1"), ("target", "s")]
)
def test_a_refused_value_changes_nothing(name, value):
    stepper = Stepper(TRIANGLE, "s", "t")
    stepper.step = 2
    before = getattr(stepper, name), stepper.result, stepper.step
    with pytest.raises(kspwlo.KspwloError):
        setattr(stepper, name, value)
    assert (getattr(stepper, name), stepper.result, stepper.step) == before


@pytest.mark.parametrize(
    ("asked", "what"),
    [
        ({"source": ["s", "n1"]}, "several sources"),
        ({"target": {"t", "n4"}}, "several targets"),
        ({"via": ["n1"]}, "stops"),
        ({"at_most": {"weight": 20}}, "limits"),
        ({"turn_costs": {("s", "n3", "n5"): 3}}, "turn costs"),
        ({"similarity": kspwlo.Similarity(nodes=True)}, "overlap counted in junctions"),
    ],
)
def test_what_the_sentences_cannot_tell_is_refused(paper, asked, what):
    with pytest.raises(kspwlo.KspwloError, match=f"cannot replay a search with {what}"):
        Stepper(paper, **{"source": "s", "target": "t"} | asked)
