"""Every public argument is checked: a wrong one gets a message, and never a wrong result."""

import inspect
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from docstrings import listed_errors
from scipy import sparse
from surface import defined, exported, returned

import pcabm
from pcabm import plots
from pcabm.errors import ArgumentError
from pcabm.io import Upload

CLUB = pcabm.datasets.karate()
CLUB = pcabm.io.add_pairs(CLUB, np.ones((34, 34)), "one")
CLUB = pcabm.io.add_pairs(CLUB, abs(np.subtract.outer(*[np.arange(34) % 5] * 2)), "gap")
FIT = pcabm.fit(CLUB, ["same(club)"])
TIES = Upload("ties.csv", b"from,to\nAna,Ben\nBen,Cy\n")
# A sound value for each required argument, by its name, or by its function's name and its own.
SOUND = {
    **dict.fromkeys(["fit", "first", "second"], FIT),
    **dict.fromkeys(["name", "attribute"], "club"),
    **dict.fromkeys(["covariates", "candidates"], ("same(club)",)),
    **dict.fromkeys(["nodes", "frame"], CLUB.nodes),
    **dict.fromkeys(["A", "adjacency"], CLUB.adjacency),
    **{name: {} for name in ("types", "steps", "coefficients")},
    "network": CLUB,
    "ladder": pcabm.ladder(CLUB),
    "fits": {"One": FIT},
    "edges": TIES,
    "errors": "node",
    "loss": "nll",
    "k": 2,
    "degree_corrected": True,
    "figure": plots.forest(FIT),
    "G": nx.path_graph(3),
    "path": "saved.pcabm",
    "source": CLUB,
    "open_project source": pcabm.Project(CLUB).to_bytes(),
    "numbers name": "degree",
    "with_log_pairs name": "one",
    "with_attribute values": CLUB.degree,
    "where values": "Officer",
    "verdict attribute": "club",
    "selection": pcabm.select_covariates(CLUB, "same(club)", 1, rule="lasso"),
    "with_names names": {1: "First"},
    "wald_test terms": "same(club)",
    "predict pairs": [(0, 1)],
    "stack networks": {"one": CLUB, "other": CLUB},
    "with_absent nodes": [0],
    "found": returned()["Alternatives"],
    "node": 0,
    "course": returned()["Course"],
    "track network": returned()["Course"].network,
    "forest_by_group fit": pcabm.fit(CLUB.within("club"), "pair(gap)", 1),
}
# Values for optional arguments, with which a call that is accepted ends sooner.
QUICK = {"layers": 1, "draws": 10, "k_max": 2, "simulations": 19, "resamples": 1}
# These only carry values, or would reach for the network; their users check them.
UNCALLED = {
    "Choice",
    "Entry",
    "Fit",
    "Question",
    "ReadOptions",
    "Reading",
    "Simulation",
    "Upload",
    "download",
    "read_entry",
}
WRONG = [object(), -1, 2.5, np.nan, "nonsense", [object()], {"club": object()}, np.zeros((2, 3))]


def callables():
    found = {
        name: value
        for name, value in exported().items()
        if callable(value) and name.split(".")[-1] not in UNCALLED and "Error" not in name
    }
    owners = [CLUB, FIT, FIT.settings, pcabm.Project(CLUB), *returned().values()]
    for owner in owners:
        for name in defined(type(owner)):
            if not name.startswith("_") and inspect.ismethod(method := getattr(owner, name)):
                found[f"{type(owner).__name__}.{name}"] = method
    del found["PairValues.take"]
    return {name: call for name, call in found.items() if inspect.signature(call).parameters}


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(("name", "function"), callables().items(), ids=callables())
def test_a_wrong_argument_gets_a_message(name, function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parameters = inspect.signature(function).parameters.values()
    sound = {
        p.name: SOUND.get(f"{name.split('.')[-1]} {p.name}", SOUND.get(p.name))
        for p in parameters
        if p.default is p.empty and p.kind is not p.VAR_KEYWORD
    }
    sound |= {p.name: QUICK[p.name] for p in parameters if p.name in QUICK}
    function(**sound)
    names = [p.name for p in parameters if p.kind is not p.VAR_KEYWORD]
    if len(names) < len(parameters):
        names += ["keep_isolates", "missing", "missing_pairs", "no_such_keyword"]
    for argument in names:
        refused = []
        for value in WRONG:
            try:
                result = function(**sound | {argument: value})
            except pcabm.PCABMError as error:
                assert len(str(error)) > 20
                assert isinstance(error, (ArgumentError, *listed_errors(function))), (
                    f"The docstring of {name} does not list the error for {argument}={value!r}."
                )
                refused.append(True)
            else:
                refused.append(getattr(result, "error", None) is not None)
        assert refused[0], f"{name} takes any object as {argument}"


def test_a_misspelt_choice_is_not_taken_for_another():
    with pytest.raises(pcabm.FitError, match="Did you mean 'joint'"):
        pcabm.regression_table({"One": FIT}, "Joint")
    with pytest.raises(pcabm.FitError, match="Did you mean 'two-step'"):
        plots.forest(FIT, ["joint", "twostep"])
    with pytest.raises(pcabm.FitError, match="must be True or False, but is 'no'"):
        pcabm.fit(CLUB, degree_corrected="no")
    with pytest.raises(pcabm.FitError, match="Did you mean 'keep_isolates'"):
        pcabm.ladder(CLUB, keep_isolate=True)
    with pytest.raises(pcabm.FitError, match="whole number or 'auto'"):
        pcabm.fit(CLUB, k="3")
    with pytest.raises(pcabm.FitError, match="from_networkx"):
        pcabm.fit(SOUND["G"])


def test_one_value_stands_for_a_list_of_one():
    assert pcabm.Settings("same(club)").covariates == ("same(club)",)
    school = pcabm.datasets.school()
    assert school.where("grade", 11).nodes.equals(school.nodes[school.nodes["grade"] == 11])
    assert [trace.name for trace in plots.forest(FIT, "joint").data] == ["Joint"]


def test_numpy_values_and_iterators_are_as_good_as_plain_ones():
    terms = (term for term in ["same(club)"])
    fit = pcabm.fit(CLUB, terms, np.int64(2), seed=np.uint8(0), keep_isolates=np.False_)
    assert fit.settings == FIT.settings and fit.summary() == FIT.summary()
    assert pcabm.fit(CLUB, np.array(["same(club)"]), keep_isolates=0).terms == FIT.terms


@pytest.mark.parametrize(
    "rename", [lambda c: c - 1, lambda c: -c, lambda c: c / 4, lambda c: c.map({1: "z", 2: "a"})]
)
def test_labels_may_have_any_names(rename):
    other = FIT.labels.copy()
    other.iloc[5] = 3 - other.iloc[5]
    assert pcabm.compare(rename(FIT.labels), FIT).moved.empty
    assert list(pcabm.compare(FIT, rename(other)).moved.index) == [5]
    found = pcabm.compare(rename(other), FIT)
    assert list(found.moved.index) == [5]
    assert list(found.counterparts.values()) == list(rename(pd.Series([1, 2])))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"adjacency": sparse.triu(CLUB.adjacency, format="csr")}, "not symmetric.*from_matrix"),
        ({"adjacency": -CLUB.adjacency}, "0 or more"),
        ({"adjacency": CLUB.adjacency * np.nan}, "finite"),
        ({"nodes": CLUB.nodes.iloc[1:]}, "33 nodes"),
        ({"nodes": CLUB.nodes.set_axis([0] * 34)}, "more than once"),
        ({"unobserved": sparse.eye_array(34, k=1)}, "unobserved is not symmetric"),
        ({"pairs": {"one": CLUB.pairs["one"].take(np.arange(5))}}, "another number of nodes"),
    ],
)
def test_a_network_made_directly_must_hold_together(change, message):
    with pytest.raises(pcabm.DataError, match=message):
        replace(CLUB, **change)


def test_a_network_made_directly_is_tidied_without_losing_ties():
    network = pcabm.Network(
        CLUB.adjacency.toarray().astype(int) + np.eye(34, dtype=int), CLUB.nodes
    )
    assert network.notes == ["Dropped 34 self-loops."]
    assert network.degree.equals(CLUB.degree) and (network.adjacency != CLUB.adjacency).nnz == 0
    assert replace(CLUB, name="Renamed").adjacency is CLUB.adjacency


def test_an_upload_holds_bytes():
    with pytest.raises(pcabm.DataError, match="upload's data must be"):
        pcabm.read_network(Upload("ties.csv", "from,to"))


def test_an_attribute_for_other_nodes_is_refused():
    with pytest.raises(pcabm.DataError, match="no IDs in common"):
        pcabm.datasets.school().with_attribute("x", pd.Series(range(777)))


def test_loose_arguments_that_have_always_worked_still_do():
    school = pcabm.datasets.school
    assert school(np.random.default_rng(1)).n_ties == school(1).n_ties != school().n_ties
    bare = pcabm.Network(CLUB.adjacency, CLUB.nodes, pairs=None, notes=None, name=None)
    numbered = bare.with_attribute(5, CLUB.nodes[["club"]])
    assert pcabm.cross_table(pcabm.fit(numbered), 5).to_numpy().sum() == 34
    assert CLUB.with_rounding({"degree": np.array(5.0)}).nodes["degree"].max() == 15
