"""The results of checks and explorations in project files."""

import json
import zipfile
from dataclasses import fields

import brute
import numpy as np
import pandas as pd
import pytest
from reference import ROOT
from saved import WITH_ANALYSES, WITH_STRUCTURES, WITH_STUDY, assert_same, rewritten

import pcabm
from pcabm.storage.kinds import KINDS


def reopened(network, **analyses):
    return pcabm.open_project(pcabm.Project(network, analyses=analyses).to_bytes())


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(
    ("form", "model"),
    [
        ("undirected", {}),
        ("directed", {"degree_corrected": True}),
        ("two-mode", {}),
        ("undirected", {"family": "logit"}),
    ],
)
def test_every_analysis_reopens_whole(form, model):
    network = brute.any_network(form, n=30, binary=True, gaps=0.02)
    terms = ["absdiff(grade)"]
    fit = pcabm.fit(network, terms, **model)
    found = {
        "ladder": pcabm.ladder(network, terms, **model),
        "choice": pcabm.choose_k(network, terms, 2, **model),
        "stepwise": pcabm.select_covariates(network, terms, 1, **model),
        "lasso": pcabm.select_covariates(network, terms, 1, rule="lasso", **model),
        "goodness": pcabm.goodness_of_fit(fit, simulations=10),
        "placebo": pcabm.placebo_test(fit, draws=10),
        "methods": pcabm.compare_methods(network, terms, methods=["PCABM", "Leiden"], **model),
        "layers": pcabm.peel(network, terms, layers=2, **model),
        "hidden": pcabm.hide_attributes(network, terms, ["group"], **model),
        "stability": pcabm.stability(fit, resamples=2),
        "comparison": pcabm.compare(fit, network.nodes["group"]),
    }
    project = reopened(network, **found)
    back = project.analyses
    assert_same(found, back)
    assert back["ladder"].network is project.network
    assert_same(back["ladder"].fit(3), found["ladder"].fit(3))
    assert_same(back["choice"].with_loss("l2").table, found["choice"].with_loss("l2").table)
    second = back["layers"][1].network
    assert "layer 1" in second.nodes and second.adjacency is project.network.adjacency


@pytest.mark.parametrize("name", KINDS)
def test_every_field_of_a_result_is_saved_and_documented(name):
    kind, manual = KINDS[name], (ROOT / "docs/reference/project-file.md").read_text("utf-8")
    saved = {kind.fields.get(part, part) for part in kind.parts}
    assert saved == {field.name for field in fields(kind.cls)}
    row = next(line for line in manual.splitlines() if line.startswith(f"| `{name}` |"))
    assert [part for part in kind.parts if f"`{part}`" not in row] == []


def test_tables_and_plain_values_reopen_as_they_were():
    club = pcabm.datasets.karate()
    fit = pcabm.fit(club, ["same(club)"])
    mixed = pd.DataFrame({"a": pd.array([1, None], "Int64"), 2: ["x", None], "c": [np.inf, np.nan]})
    values = {
        "pairs": fit.predict([(0, 1), (2, 33)]),
        "mixed": mixed.set_axis([(1, "a"), (2, "b")]),
        "empty": mixed.iloc[:0],
        "bare": mixed[[]],
        "nested": {3: [(1, 2.5), None, True, "kind"], "kind": np.arange(6).reshape(2, 3)},
        "objects": (fit, fit.settings, club),
    }
    back = reopened(club, **values).analyses
    assert_same(values, back)
    assert back["nested"][3] == values["nested"][3] and back["objects"][1] == fit.settings


def test_networks_that_were_only_alike_stay_apart():
    first, second = pcabm.datasets.karate(), pcabm.datasets.karate()
    project = reopened(first, other=second)
    assert project.analyses["other"].adjacency is not project.network.adjacency


def test_what_cannot_be_saved_is_named():
    club = pcabm.datasets.karate()
    with pytest.raises(pcabm.DataError, match="cannot hold an object of type Portraits"):
        reopened(club, who=[pcabm.describe(pcabm.fit(club))])


def kinds_in(record):
    if isinstance(record, dict):
        yield record.get("kind")
        record = list(record.values())
    for part in record if isinstance(record, list) else ():
        yield from kinds_in(part)


def test_the_sample_has_every_kind_and_opens():
    """The fixture is never regenerated. A new kind needs a sample of its own."""
    manifests = [
        zipfile.Path(one, "project.json").read_bytes()
        for one in (WITH_ANALYSES, WITH_STUDY, WITH_STRUCTURES)
    ]
    assert set(kinds_in(list(map(json.loads, manifests)))) >= set(KINDS)
    found = pcabm.open_project(WITH_ANALYSES).analyses
    level = found["ladder"].fit(3)
    assert level.labels.equals(found["ladder"].labels[3].rename("community"))
    assert level.log_likelihood == pytest.approx(found["ladder"].table["log_likelihood"][3])
    layer = found["peel"][1]
    model, _, _ = brute.glm(layer.network, layer.terms, layer.labels, by_node=True)
    np.testing.assert_allclose(layer.coefficients["estimate"], model.fit().params[:2], atol=1e-3)
    losses = [found["choose k"].with_loss(loss).table["loss"][2] for loss in ("snll", "l2", "nll")]
    assert losses == pytest.approx([53.312676, 11.497530, 67.087583])
    assert found["select"].selected == ["same(class)", "same(gender)"]
    assert list(found["placebo"].table["significant"]) == [2, 1, 1]
    assert found["baselines"].table("class")["errors"]["Leiden"] == 9
    assert found["stability"].mean() == pytest.approx(0.774107)
    assert found["hide"].adjusted["class"].k == 3 and "every check" in found["goodness"].verdict


def part(manifest, name):
    return dict(manifest["analyses"])[name]


def rename_column(table):
    table["columns"][0]["values"][0] = "another"


@pytest.mark.parametrize(
    "change",
    [
        lambda m: part(m, "ladder").update(kind="os.system"),
        lambda m: part(m, "ladder").update(kind="pcabm.analysis.selection.ladder.Ladder"),
        lambda m: part(m, "ladder").update(kind="layers"),
        lambda m: part(m, "ladder").update(__class__="dict"),
        lambda m: part(m, "ladder").update(network=None),
        lambda m: part(m, "ladder")["labels"]["cells"].reverse(),
        lambda m: part(m, "ladder")["labels"]["cells"].pop(),
        lambda m: rename_column(part(m, "ladder")["table"]),
        lambda m: part(m, "choose k").update(loss="other"),
        lambda m: part(m, "choose k")["losses"]["items"].pop(),
        lambda m: part(m, "choose k")["communities"].update(dtype="O"),
        lambda m: part(m, "select").update(rule="paper"),
        lambda m: part(m, "select")["path"].update(penalty=-1),
        lambda m: part(m, "goodness").update(checks=["text"]),
        lambda m: part(m, "goodness").pop("remedy"),
        lambda m: rename_column(part(m, "placebo")["p_values"]),
        lambda m: rename_column(part(m, "baselines")["labels"]),
        lambda m: part(m, "peel")["fits"]["items"].pop(),
        lambda m: part(m, "hide")["adjusted"]["items"].pop(),
        lambda m: m["networks"][0].update(ties_of=1),
        lambda m: m.update(inputs=[["ladder", {"kind": "network", "number": 99}]]),
    ],
)
def test_an_edited_analysis_is_called_damaged(change):
    with pytest.raises(pcabm.DataError, match="is damaged"):
        pcabm.open_project(rewritten(change, WITH_ANALYSES))
