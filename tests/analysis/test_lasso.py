"""Choosing covariates by the lasso."""

import brute
import numpy as np
import pandas as pd
import pytest

import pcabm
from pcabm import export, plots

TERMS = ["same(group)", "absdiff(grade)", "absdiff(age)", "pair(given)"]


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("form", ["undirected", "directed", "two-mode"])
@pytest.mark.parametrize(
    ("family", "corrected"), [("poisson", False), ("poisson", True), ("logit", False)]
)
def test_the_path_meets_the_conditions_for_a_maximum(form, family, corrected):
    """By statsmodels' score: it equals the penalty for a term that is in, and is less otherwise."""
    network = brute.any_network(form, 40, binary=family == "logit")
    options = {"family": family, "degree_corrected": corrected}
    path = pcabm.select_covariates(network, TERMS, 1, rule="lasso", **options).path
    model, _, _ = brute.any_glm(network, TERMS, None, corrected, family)
    values, others = model.exog[:, :4], model.exog[:, 4:]
    np.testing.assert_allclose(path.spreads, values.std(axis=0))
    assert not path.coefficients.iloc[0].any() and path.coefficients.iloc[1].any()
    for penalty, gamma in path.coefficients.iloc[[1, 5, 10]].iterrows():
        means = type(model)(model.endog, others, model.family, offset=values @ gamma).fit().mu
        pull = (model.endog - means) @ values / values.std(axis=0) / penalty
        np.testing.assert_allclose(pull[gamma != 0], np.sign(gamma[gamma != 0]), atol=0.02)
        assert (abs(pull[gamma == 0]) < 1.02).all()


@pytest.mark.slow
def test_real_terms_are_kept_and_most_idle_ones_dropped():
    rng = np.random.default_rng(1)
    nodes = pd.DataFrame({f"x{a}": rng.integers(3, size=300) for a in range(8)})
    nodes = nodes.assign(
        size=rng.lognormal(size=300), idle=rng.lognormal(size=300), one=1, copy=nodes["x0"]
    )
    effects = {"same(x0)": 0.8, "absdiff(x1)": -0.4, "logsum(size)": 0.4}
    network = pcabm.simulate.from_attributes(nodes, effects, mean_degree=20, seed=0).network
    idle = [*(f"same(x{a})" for a in range(2, 8)), "logsum(idle)", "same(one)"]
    found = pcabm.select_covariates(network, [*effects, *idle], rule="lasso", degree_corrected=True)
    assert set(effects) <= set(found.selected) and len(found.selected) <= 4
    losses = found.path.losses
    within = losses.index[losses["loss"] - losses["loss"].min() <= losses["excess_se"]]
    assert found.path.penalty == within.max() > losses["loss"].idxmin()
    said = " ".join(found.notes)
    assert (
        "same(one) was set aside" in said and "cannot judge logsum(size) and logsum(idle)" in said
    )
    assert len(plots.lasso_path(found).data) == 8 and b"Same x0" in export.image(
        plots.lasso_path(found)
    )
    alone = pcabm.fit(network, "same(x0)", 1).coefficients["estimate"].iloc[0]
    twins = pcabm.select_covariates(network, ["same(x0)", "same(copy)"], 1, rule="lasso")
    assert twins.path.coefficients.iloc[-1].sum() == pytest.approx(alone, rel=0.01)
    assert twins.selected == ["same(x0)"]
    with pytest.raises(pcabm.FitError, match="no path"):
        plots.lasso_path(pcabm.select_covariates(network, "same(x0)", 1))
