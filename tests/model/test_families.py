"""A family is one class, and nothing outside it and the registry knows which one it is."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from bounds import assert_seldom_significant
from planted import ari
from reference import ROOT
from scipy.special import expit

import pcabm
from pcabm import export
from pcabm.covariates.wording import ODDS
from pcabm.model.estimation.wording import Wording
from pcabm.model.families.pairwise import PairwiseProblem
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.families.registry import FAMILIES


@dataclass(frozen=True, eq=False)
class Twice(PairwiseProblem):
    """Each pair was asked on two days, and has a weight of 0, 1 or 2."""

    wording = Wording("twice", "out of two", "two trials whose odds are", ODDS, "Out of two")

    def cumulant(self, predictors):
        return 2 * np.logaddexp(0, predictors)

    def moments(self, predictors):
        return 2 * expit(predictors), 2 * expit(predictors) * expit(-predictors)

    @staticmethod
    def to_mean(rates):
        return 2 * rates / (1 + rates)

    def draw(self, means, rng):
        return rng.binomial(2, means / 2)

    @property
    def constant(self):
        return np.log(2) * (self.weights == 1).sum()

    @property
    def saturated(self):
        return -self.constant


@pytest.fixture
def network(monkeypatch):
    monkeypatch.setitem(FAMILIES, "twice", Twice)
    # Counts may serve for starts, but never for a reported number or for the chain.
    for name in ("parts", "score_sums", "pearson", "generator", "simulate", "loss", "node_scores"):
        monkeypatch.setattr(PoissonProblem, name, None)
    rng = np.random.default_rng(0)
    nodes = pd.DataFrame({"group": np.arange(36) % 2, "x": rng.integers(3, size=36)})
    alike = {
        name: column.to_numpy()[:, None] == column.to_numpy() for name, column in nodes.items()
    }
    upper = np.triu(rng.binomial(2, expit(-1.5 + 2 * alike["group"] + alike["x"])), 1)
    return pcabm.Network.from_matrix(upper + upper.T, nodes)


def test_a_new_family_matches_statsmodels(network):
    fit = pcabm.fit(network, "same(x)", family="twice", method="search")
    (i, j), labels, x = (
        np.triu_indices(36, 1),
        fit.labels.to_numpy(int),
        network.nodes["x"].to_numpy(),
    )
    ties = network.adjacency.toarray()[i, j]
    design = np.column_stack([x[i] == x[j], np.eye(3)[labels[i] + labels[j] - 2]])
    wanted = sm.GLM(np.column_stack([ties, 2 - ties]), design, sm.families.Binomial()).fit()
    np.testing.assert_allclose(
        fit.coefficients.iloc[0, :2], [wanted.params[0], wanted.bse[0]], 1e-4
    )
    assert fit.log_likelihood == pytest.approx(wanted.llf + 36 * np.log(0.5))
    np.testing.assert_allclose(fit.predict(zip(i, j, strict=True)), 2 * wanted.mu, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("degree_corrected", [False, True])
def test_every_analysis_runs_with_a_new_family(network, degree_corrected, tmp_path):
    terms, model = ["same(x)"], {"family": "twice", "degree_corrected": degree_corrected}
    levels = pcabm.ladder(network, terms, **model)
    fit = levels.fit()
    assert (fit.family, fit.k, ari(fit)) == ("twice", 2, 1) and "odds_ratio" in fit.coefficients
    assert pcabm.choose_k(network, terms, 3, **model).best == 2
    for rule in ("evidence", "lasso"):
        assert pcabm.select_covariates(network, terms, rule=rule, **model).selected == terms
    assert pcabm.peel(network, terms, layers=1, **model).table["real"].all()
    assert (
        pcabm.hide_attributes(network, terms, attributes="group", **model).table["adjusted"].item()
        == 1
    )
    assert pcabm.compare_methods(network, terms, **model).table("group")["ari"]["PCABM"] == 1
    assert pcabm.stability(fit, resamples=3).mean() > 0.95
    assert_seldom_significant(pcabm.placebo_test(fit, draws=10))
    assert all(check.passed for check in pcabm.goodness_of_fit(fit, simulations=20).checks)
    assert set(pcabm.simulate_from(fit).adjacency.data) == {1, 2}
    assert pcabm.describe(fit).explained.sum() == pytest.approx(1)
    assert "two trials whose odds are" in export.report(fit).decode()
    assert "log odds ratios" in pcabm.regression_table({"A": fit}).to_string()
    pcabm.Project(network, fit.settings, {"A": fit}).save(tmp_path / "toy.pcabm")
    assert pcabm.open_project(tmp_path / "toy.pcabm").fits["A"].summary() == fit.summary()


def test_nothing_else_asks_which_family_it_has():
    asking = re.compile(r"LogitProblem|isinstance\([^)]*Problem|family *(==|!=|in) *[\"(\[]")
    sources = [*ROOT.glob("pcabm/**/*.py"), *ROOT.glob("pages/*.py")]
    found = {path.parent.name for path in sources if asking.search(path.read_text("utf-8"))}
    assert found == {"families"}
