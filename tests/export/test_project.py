"""Project files."""

import os
from dataclasses import replace

import awkward
import brute
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from saved import VERSION_1, assert_same, rewritten
from scipy import sparse

import pcabm
from pcabm.analysis.interpretation import methods_paragraph, sureness
from pcabm.pairs import PairValues
from pcabm.recipes.edits import KeepOnly
from pcabm.ui.state.projects import open_into
from pcabm.ui.state.workspace import Workspace


def rich_network():
    base = brute.random_network(30)
    nodes = base.nodes.assign(
        flag=base.nodes["grade"] > 9,
        whole=base.nodes["calls"].astype("Int64").where(lambda x: x > 0),
        ordered=pd.Categorical(base.nodes["group"], ["c", "a", "b"], ordered=True),
        when=pd.date_range("2020-01-01", periods=30),
    )
    hidden = sparse.csr_array(([True, True], ([0, 1], [1, 0])), shape=(30, 30))
    pairs = {**base.pairs, "second": PairValues(base.adjacency, np.arange(30) > 2)}
    return replace(base, nodes=nodes, pairs=pairs, unobserved=hidden, notes=["A note."])


@pytest.mark.parametrize(
    ("make", "terms"),
    [
        (awkward.network, awkward.TERMS),
        (rich_network, ["pair(given)", "both(group)"]),
        (lambda: pcabm.Network.from_networkx(nx.grid_2d_graph(4, 5)), []),
        (pcabm.datasets.les_miserables, ["logsum(strength)"]),
    ],
)
def test_projects_reopen_whole(tmp_path, make, terms):
    network = make()
    part = network.largest_component()
    fits = {
        "first": pcabm.fit(network, terms, 3, errors="robust"),
        "<b>second</b>": pcabm.fit(part, method="pl"),
        "third": pcabm.fit(network, terms, "auto", degree_corrected=True),
    }
    project = pcabm.Project(part, fits["first"].settings, fits, {part: network}, {"any": [1]})
    project.save(tmp_path / "work.pcabm")
    back = pcabm.open_project(tmp_path / "work.pcabm")
    assert_same(project, back)
    assert back.fits["first"].summary() == fits["first"].summary()
    assert back.fits["<b>second</b>"].network is back.network


def test_version_1_opens():
    """The fixture is never regenerated: every later release must read these values from it."""
    project = pcabm.open_project(VERSION_1)
    assert list(project.fits) == ["Adjusted", "Plain, high school"]
    fit = project.fits["Adjusted"]
    assert (fit.network.n_nodes, project.network.n_nodes, fit.errors) == (60, 30, "robust")
    assert not (fit.network.directed or fit.network.two_mode) and fit.family == "poisson"
    assert fit.labels.isna().sum() == 1 and list(fit.network.pairs) == ["given", "second"]
    fitted = fit.labels.notna().to_numpy()
    kept = np.flatnonzero(fitted)
    part = pcabm.Network.from_matrix(
        fit.network.adjacency[kept][:, kept], fit.network.nodes[fitted]
    )
    reference = brute.glm(part, fit.terms, fit.labels.dropna())[0].fit(cov_type="HC0")
    np.testing.assert_allclose(fit.coefficients["estimate"], reference.params[:2], atol=1e-5)
    np.testing.assert_allclose(fit.coefficients["std_error"], reference.bse[:2], rtol=1e-4)
    space = Workspace()
    open_into(space, project)
    assert space.current.name == "Plain, high school" and not space.is_stale
    assert space.data.unedited.n_nodes == 60
    assert KeepOnly("grade", ("10", "11", "12")) in space.data.recipe.edits
    assert "whose grade was 10, 11 or 12" in methods_paragraph(space.current.fit)


def test_node_errors_saved_by_the_first_release_are_kept_and_flagged():
    fit = pcabm.open_project(VERSION_1).fits["Adjusted"]
    assert not fit.degree_corrected and fit.activity is None and np.isnan(fit.evidence)
    by_node = fit.with_errors("node")
    np.testing.assert_allclose(by_node.coefficients["p_value"], [0.8426404, 0.11844397], rtol=1e-6)
    assert "Fit again" in by_node.notes[-1] and not any("Fit again" in note for note in fit.notes)
    assert pcabm.simulate_from(fit).n_nodes == 59
    resaved = pcabm.open_project(pcabm.Project(fit.network, fits={"Old": fit}).to_bytes())
    assert_same(fit, resaved.fits["Old"])


def test_a_degree_corrected_project_opens():
    """This fixture is never regenerated either."""
    project = pcabm.open_project(VERSION_1.with_name("version_1_degree_corrected.pcabm"))
    fit = project.fits["Automatic"]
    assert (project.settings.k, project.settings.degree_corrected, fit.k) == ("auto", True, 2)
    assert fit.absorbed_by_activity == ["logsum(size)"] and fit.evidence > 0
    model, i, j = brute.glm(fit.network, ["absdiff(grade)"], fit.labels, by_node=True)
    np.testing.assert_allclose(
        fit.coefficients.iloc[:1, :6], brute.node_table(model, i, j, 1), 1e-3
    )
    np.testing.assert_allclose(fit.activity.groupby(fit.labels).mean(), 1)


@pytest.mark.parametrize("form", ["directed", "two-mode"])
def test_other_kinds_of_network_reopen_whole(form):
    network = brute.any_network(form, binary=True, gaps=0.02)
    terms, k = ["pair(given)", "sender(group)"], (2, 1) if network.two_mode else 2
    fits = {
        "counts": pcabm.fit(network, terms, "auto", degree_corrected=True),
        "odds": pcabm.fit(network, terms, k, family="logit"),
    }
    project = pcabm.Project(network, fits["odds"].settings, fits)
    back = pcabm.open_project(project.to_bytes())
    assert_same(project, back)
    assert back.settings == project.settings
    for name, fit in fits.items():
        assert_same(back.fits[name].predict([(0, 39)]), fit.predict([(0, 39)]))


def test_version_2_opens():
    """This fixture is never regenerated either."""
    project = pcabm.open_project(VERSION_1.with_name("version_2.pcabm"))
    directed, two_mode = project.fits["Directed"], project.fits["Two-mode, logit"]
    assert directed.network.directed and list(directed.activity) == ["sending", "receiving"]
    assert (project.settings.k, project.settings.family, two_mode.k_by_mode) == (
        (2, 2),
        "logit",
        (2, 2),
    )
    assert list(two_mode.network.modes.value_counts()) == [24, 16]
    for fit in (directed, two_mode):
        model, i, j = brute.any_glm(
            fit.network, fit.terms, fit.labels, fit.degree_corrected, fit.family
        )
        own = model.fit()
        np.testing.assert_allclose(fit.coefficients["estimate"], own.params[:2], atol=1e-4)
        np.testing.assert_allclose(fit.predict(zip(i, j, strict=True)), own.mu, atol=1e-3)


def test_version_3_opens():
    """Nor is this one."""
    project = pcabm.open_project(VERSION_1.with_name("version_3.pcabm"))
    fit, levels = project.fits["Sampled"], project.analyses["ladder"]
    assert (fit.settings.method, fit.settings.effort, fit.k) == ("posterior", 2, 2)
    assert list(fit.coefficients.iloc[0, :2]) == pytest.approx([1.085769, 0.065897], abs=1e-6)
    words = methods_paragraph(fit)
    assert "360 sweeps" in words and "12 draws" in words and "About 98%" in sureness(fit)
    assert levels.fit().labels.equals(levels.labels[2].rename("community"))


def test_a_fit_of_release_0_2_is_described_as_it_was_made():
    fit = pcabm.open_project(VERSION_1.with_name("version_2.pcabm")).fits["Two-mode, logit"]
    words = methods_paragraph(fit)
    assert "maximising the marginal likelihood" in words and "given the communities found" in words
    assert "cannot say" in sureness(fit) and "sweeps" not in words


def test_a_newer_file_says_so():
    with pytest.raises(pcabm.DataError, match=r"newer pcabm \(format 4.*Upgrade"):
        pcabm.open_project(rewritten(lambda manifest: manifest.update(version=4)))


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.pop("fits"),
        lambda m: m.update(network=99),
        lambda m: m["networks"][0]["adjacency"]["data"].update(dtype="O"),
        lambda m: m["networks"][0]["adjacency"]["data"].update(shape=[10**12]),
        lambda m: m["networks"][0].update(adjacency=m["networks"][1]["adjacency"]),
        lambda m: m["fits"][0][1].update(labels=m["fits"][1][1]["labels"]),
        lambda m: m["settings"].update(k=-1),
        lambda m: m["fits"][0][1]["settings"].update(degree_corrected=True),
    ],
)
def test_an_inconsistent_file_is_called_damaged(change):
    with pytest.raises(pcabm.DataError, match="damaged"):
        pcabm.open_project(rewritten(change))


def test_random_damage_gives_a_message_or_changes_nothing():
    intact, rng = VERSION_1.read_bytes(), np.random.default_rng(0)
    original, refused = pcabm.open_project(intact), 0
    for trial in range(120):
        damaged, at = bytearray(intact), int(rng.integers(len(intact)))
        damaged[at] ^= 1 << int(rng.integers(8))
        try:
            assert_same(original, pcabm.open_project(bytes(damaged if trial % 4 else intact[:at])))
        except pcabm.DataError:
            refused += 1
    assert refused > 90


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = tmp_path / "work.pcabm"
    path.write_bytes(b"earlier")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pcabm.DataError, match="No space left"):
        pcabm.Project(pcabm.datasets.karate()).save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"earlier"
