"""Every analysis, figure and export on each other kind of network."""

import runpy
import zipfile
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from bounds import assert_seldom_significant
from ink import ink
from planted import ari, attendance, cycle, school_class

import pcabm
from pcabm import export, plots
from pcabm.io import Upload
from pcabm.plots.style import PALETTE

CASES = {
    "directed": (lambda: cycle(0, 75), 3, {"degree_corrected": True}),
    "two-mode": (lambda: attendance(0, 70, 45), (2, 3), {"degree_corrected": True}),
    "logit": (lambda: school_class(1, n=40), 2, {"family": "logit"}),
    "directed logit": (lambda: cycle(0, 60), 3, {"family": "logit", "degree_corrected": True}),
    "two-mode logit": (lambda: attendance(0, 80, 45), (2, 3), {"family": "logit"}),
}


# The analyses that fit many times take each form and the family, but not their combinations.
SINGLY = pytest.mark.parametrize("case", list(CASES)[:3], indirect=True)


@pytest.fixture(scope="module", params=CASES)
def case(request):
    make, k, model = CASES[request.param]
    network, rng = make(), np.random.default_rng(0)
    network = network.with_attribute("coin", pd.Series(rng.choice(["a", "b"], network.n_nodes)))
    terms = ["same(sex)"] if "sex" in network.nodes else ["same(coin)"]
    return pcabm.fit(network, terms, k, **model), model


@pytest.mark.slow(except_first=True)
def test_checks(case):
    fit, _ = case
    assert ari(fit) > 0.85
    goodness = pcabm.goodness_of_fit(fit)
    assert all(check.passed for check in goodness.checks), goodness.verdict
    assert ("reciprocity" in [check.name for check in goodness.checks]) == fit.network.directed
    assert pcabm.stability(fit, resamples=4).mean() > 0.85
    assert_seldom_significant(pcabm.placebo_test(fit, draws=15))
    assert pcabm.attribute_agreement(fit).index[0] == "group"


@pytest.mark.slow
@SINGLY
def test_choosing(case):
    fit, model = case
    network, terms = fit.network, fit.settings.covariates
    ladder = pcabm.ladder(network, terms, **model)
    assert ladder.best == fit.k and ladder.fit().evidence == pytest.approx(
        ladder.table["evidence"].max(), abs=0.05
    )
    level = ladder.fit(fit.k + 1)
    assert pcabm.fit(network, **vars(level.settings)).labels.equals(level.labels)
    assert list(plots.ladder_evidence(ladder).data[0].y) == list(ladder.table["evidence"])
    assert ink(plots.ladder_splits(ladder), PALETTE[0]) > 200
    choice = pcabm.choose_k(network, terms, 4, loss="nll", **model)
    assert choice.by_evidence == max(fit.k_by_mode) and choice.losses.mean(axis=1).idxmin() > 1
    for rule in ("evidence", "lasso"):
        selection = pcabm.select_covariates(
            network, {*terms, "same(coin)"}, fit.settings.k, rule=rule, **model
        )
        assert selection.selected == [term for term in terms if term == "same(sex)"]
        assert "optimistic" in selection.notes[-1]


@pytest.mark.slow(except_first=True)
@SINGLY
def test_exploring(case):
    fit, model = case
    network, terms, k = fit.network, fit.settings.covariates, fit.settings.k
    layers = pcabm.peel(network, terms, k, 2, **model)
    assert list(layers.table["real"]) == [True, False]
    assert pcabm.compare(layers[0], fit).ari == 1 and pcabm.compare(layers[1], fit).ari < 0.3
    scores = pcabm.compare_methods(network, terms, k, **model).table("group")["ari"]
    assert len(scores) == 8 and scores["PCABM"] == ari(fit)
    assert pcabm.hide_attributes(network, terms, "group", **model).table["adjusted"].iloc[0] > 0.6


@pytest.mark.slow(except_first=True)
def test_exports(case, tmp_path, capsys):
    fit, _ = case
    network = fit.network
    page = export.report(fit).decode()
    assert ("odds ratio" in page) == (fit.family == "logit")
    assert ("directed ties" in page, "two modes" in page) == (network.directed, network.two_mode)
    for name, write in (("a.graphml", export.graphml), ("a.gexf", export.gexf)):
        back = pcabm.read_network(Upload(name, write(fit)), directed=network.directed)
        assert (back.adjacency != network.adjacency).nnz == 0 and back.two_mode == network.two_mode
    for layout in ("community", "adjusted"):
        assert ink(plots.communities(fit, layout), PALETTE[0]) > 200
    assert np.sum(plots.sorted_matrix(fit).data[0].z) == network.adjacency.sum() / (
        1 + network.two_mode
    )
    assert ("sending activity" in export.node_table(fit)) == network.directed
    form = "directed" if network.directed else "two-mode" if network.two_mode else "undirected"
    assert pcabm.regression_table({"A": fit}).loc["Network", "A"] == form
    zipfile.ZipFile(BytesIO(export.script(fit))).extractall(tmp_path)
    runpy.run_path(tmp_path / "reproduce.py")
    assert capsys.readouterr().out.strip() == fit.summary()


def test_returned_ties_and_popular_nodes_fail_their_checks():
    rng = np.random.default_rng(0)
    ties = rng.random((120, 120)) < 0.04
    returned = pcabm.Network.from_matrix(
        ties | (ties.T & (rng.random(ties.shape) < 0.6)), directed=True
    )
    popular = pcabm.Network.from_matrix(
        rng.random(ties.shape) < 0.04 * rng.lognormal(size=120), directed=True
    )
    for network, wanted in (
        (returned, "reciprocity"),
        (popular, "the in-degrees"),
    ):
        checks = pcabm.goodness_of_fit(pcabm.fit(network, k=1)).checks
        assert [check.name for check in checks[:3] if not check.passed] == [wanted]
