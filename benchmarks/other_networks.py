"""Study directed, two-mode and yes-or-no networks, and the lasso.

    python benchmarks/other_networks.py               # everything: over half an hour on two cores
    python benchmarks/other_networks.py classes --replicates 10

It prints the figures for docs/reference/accuracy.md, and takes the options of studies.py. Real
networks are read from the folder that PCABM_TEST_DATA names. All the others are simulated.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from speed import DATA
from studies import main, means, replicate

import pcabm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from planted import ari, attendance, cycle, formless, school_class

FILES = {
    "e-mail": ("email-Eu-core.txt", "email-Eu-core-department-labels.txt"),
    "high school": ("Friendship-network_data_2013.csv.gz", "metadata_2013.txt"),
    "blogs": ("polblogs.gml",),
    "crime": ("../field/out.moreno_crime_crime",),
}


def real(name):
    files = (DATA / "files" / file for file in FILES[name])
    return pcabm.read_network(*files, directed=name != "crime")


def _class(family, degree_corrected, seed):
    options = {"family": family, "degree_corrected": degree_corrected, "seed": seed}
    network, formless = school_class(seed), school_class(seed, effect=0)
    fit = pcabm.fit(network, "same(sex)", 2, **options)
    row = {
        "K = 2 chosen": pcabm.fit(network, "same(sex)", "auto", **options).k == 2,
        "ARI at K = 2": ari(fit),
        "K = 1 without groups": pcabm.fit(formless, "same(sex)", "auto", **options).k == 1,
    }
    if family == "logit" and not fit.coefficients.empty:
        low, high = fit.conf_int().iloc[0]
        row |= {"estimate": fit.coefficients["estimate"].iloc[0], "coverage": low < 1.2 < high}
    return row


def classes(replicates):
    """Classes of 30 in two equal groups, at four times the replicates."""
    settings = [
        {"family": family, "degree_corrected": corrected}
        for family in ("logit", "poisson")
        for corrected in (False, True)
    ]
    return (
        replicate(_class, settings, 4 * replicates)
        .astype({"coverage": float})
        .groupby(["family", "degree_corrected"], sort=False)
        .mean()
    )


def _planted(network, family, degree_corrected, seed):
    make, k = {"directed": (cycle, (3,)), "two-mode": (attendance, (2, 3))}[network]
    ties = make(seed, spread=0.3 * degree_corrected)
    options = {"family": family, "degree_corrected": degree_corrected, "seed": seed}
    return {
        "ARI": ari(pcabm.fit(ties, k=k if ties.two_mode else k[0], **options)),
        "right K": pcabm.fit(ties, k="auto", **options).k_by_mode == k,
    }


def recovery(replicates):
    """Planted groups, at half the replicates. With degree correction, activities differ."""
    settings = [
        {"network": network, "family": family, "degree_corrected": corrected}
        for network in ("directed", "two-mode")
        for family in ("poisson", "logit")
        for corrected in (False, True)
    ]
    return means(_planted, settings, max(replicates // 2, 1))


def _returned(returned, family, seed):
    network = formless(seed, None, 40) if returned == "tournament" else formless(seed, returned)
    options = {"family": family, "degree_corrected": True, "seed": seed}
    return {"K = 1 chosen": pcabm.fit(network, k="auto", **options).k == 1}


def returned_ties(replicates):
    """Directed networks without groups, with degree correction, at half the replicates."""
    settings = [
        {"returned": returned, "family": family}
        for returned in (0, 0.6, 1, "tournament")
        for family in ("poisson", "logit")
    ]
    return means(_returned, settings, max(replicates // 2, 1))


def _blogs(seed):
    fit = pcabm.fit(real("blogs"), degree_corrected=True, seed=seed)
    return {"directed blogs, ARI with leaning": ari(fit, "value")}


def blogs(replicates):
    """At K = 2 with degree correction, over a tenth as many seeds as replicates."""
    return replicate(_blogs, [{}], max(replicates // 10, 1)).agg(["min", "median", "max"]).T


def _alarms(network, family, k, seed):
    ties = real(network)
    rng, n = np.random.default_rng([seed, 8]), ties.n_nodes
    made_up = {
        "a": (rng.permutation(n) < n / 4).astype(int),
        "b": rng.integers(5, size=n),
        "c": rng.lognormal(size=n),
        "d": rng.integers(5, size=n),
        "e": rng.normal(size=n),
        "f": rng.normal(size=n),
        "g": rng.choice(list("wxyz"), n),
    }
    for name, values in made_up.items():
        ties = ties.with_attribute(name, pd.Series(values, ties.nodes.index))
    terms = [
        "same(a)",
        "absdiff(b)",
        "logsum(c)",
        "higher(d)",
        "sender(e)",
        "receiver(f)",
        "factor(g)",
    ]
    fit = pcabm.fit(ties, terms, k, degree_corrected=True, family=family, seed=seed)
    return {term[:-3]: fit.wald_test(term).p_value < 0.05 for term in terms}


def false_alarms(replicates):
    """Share of made-up terms with p < 0.05, with degree correction and a new search in each of
    twice as many draws as replicates."""
    settings = [
        {"network": "e-mail", "family": "poisson", "k": 2},
        {"network": "e-mail", "family": "poisson", "k": 8},
        {"network": "high school", "family": "poisson", "k": 2},
        {"network": "high school", "family": "poisson", "k": 8},
        {"network": "high school", "family": "logit", "k": 2},
        {"network": "crime", "family": "poisson", "k": 2},
    ]
    return means(_alarms, settings, 2 * replicates)


def _lasso(degree_corrected, seed):
    rng, n = np.random.default_rng([seed, 9]), 300
    nodes = pd.DataFrame({f"x{a}": rng.integers(3, size=n) for a in range(10)})
    effects = {"same(x0)": 0.8, "same(x1)": 0.4, "absdiff(x2)": -0.3}
    spread = 0.7 * degree_corrected
    truth = pcabm.simulate.from_attributes(
        nodes, effects, mean_degree=20, activity_sd=spread, seed=seed
    )
    candidates = [*effects, *(f"same(x{a})" for a in range(3, 10))]
    options = {"rule": "lasso", "degree_corrected": degree_corrected, "seed": seed}
    kept = set(pcabm.select_covariates(truth.network, candidates, **options).selected)
    return {
        "of 3 real terms": len(kept & set(effects)),
        "of 7 idle terms": len(kept - set(effects)),
        "exactly right": kept == set(effects),
    }


def lasso(replicates):
    """How many terms the lasso keeps, at half the replicates."""
    settings = [{"degree_corrected": corrected} for corrected in (False, True)]
    return means(_lasso, settings, max(replicates // 2, 1))


if __name__ == "__main__":
    main(__doc__, [classes, recovery, returned_ties, blogs, false_alarms, lasso])
