"""Study whether p-values, intervals and K hold where nodes differ in activity.

    python benchmarks/real_networks.py                # everything: over half an hour on two cores
    python benchmarks/real_networks.py coverage --replicates 10

It prints the figures for docs/reference/accuracy.md, and takes the options of studies.py. The
reference networks are read from the folder that PCABM_TEST_DATA names; studies of them need it.
"""

import json

import numpy as np
import pandas as pd
from speed import DATA, reference
from studies import main, means, replicate

import pcabm
from pcabm.analysis.agreement import agreement
from pcabm.analysis.checks.placebo import KINDS, LEVEL, with_placebos

CASES = [
    "email",
    "flights",
    "football",
    "high_school",
    "law_firm",
    "political_blogs",
    "simulated_school",
]
EFFECTS = {"same(group)": 0.5, "absdiff(grade)": -0.3, "logsum(size)": 0.4}


def _alarms(network, k, seed, corrected=True):
    ties, covariates, _, _ = reference(network)
    ties, placebos = with_placebos(ties, seed)
    terms = [*covariates, *placebos] if corrected else placebos
    fit = pcabm.fit(ties, terms, k, degree_corrected=corrected, seed=seed)
    significant = fit.coefficients["p_value"].reindex(placebos) < LEVEL
    row = dict(zip(KINDS, significant, strict=True))
    return row if corrected else row | {"warned": fit.activity_warning is not None}


def _settings():
    return [{"network": name, "k": k} for name in CASES for k in sorted({2, reference(name)[2]})]


def false_alarms(replicates):
    """Share of made-up terms with p < 0.05 by placebo_test, at four times the replicates."""
    rows = []
    for setting in _settings():
        network, covariates, _, _ = reference(setting["network"])
        fit = pcabm.fit(network, covariates, setting["k"], degree_corrected=True)
        rows.append(setting | dict(pcabm.placebo_test(fit, draws=4 * replicates).table["rate"]))
    return pd.DataFrame(rows).set_index(["network", "k"])


def fresh_false_alarms(replicates):
    """The same with a whole new search in each draw, where placebo_test climbs from the fit."""
    return means(_alarms, _settings(), replicates)


def _papers_alarms(network, seed):
    return _alarms(network, 2, seed, corrected=False)


def papers_false_alarms(replicates):
    """The same for the paper's model, with K = 2 and no other terms; and how often it warns."""
    return means(_papers_alarms, [{"network": name} for name in CASES], replicates)


def _coverage(n, activity_sd, busy_level, seed):
    rng = np.random.default_rng([seed, 4])
    nodes = pd.DataFrame(
        {
            "group": rng.integers(3, size=n),
            "grade": rng.integers(6, size=n),
            "size": rng.lognormal(0, 0.5, n),
        }
    )
    nodes["busy"] = nodes["group"] == 0
    effects = EFFECTS | {"sum(busy)": np.log(2) * busy_level}
    truth = pcabm.simulate.from_attributes(
        nodes, effects, ratio=5, mean_degree=15, activity_sd=activity_sd, seed=seed
    )
    table = pcabm.fit(truth.network, EFFECTS, degree_corrected=True, seed=seed).coefficients
    true = pd.Series(EFFECTS)
    table["covered"] = true.between(table["ci_low"], table["ci_high"]).astype(float)
    return table[["estimate", "std_error", "covered"]].stack().to_dict()


def coverage(replicates, multiples=((200, 20), (1000, 5))):
    """Coverage of 95% intervals, and mean error over the SD. Each size has its own replicates."""
    rows = []
    for n, multiple in multiples:
        settings = [
            {"n": n, "activity_sd": sd, "busy_level": b} for sd in (0, 0.7) for b in (False, True)
        ]
        rows.append(replicate(_coverage, settings, multiple * replicates))
    groups = pd.concat(rows).groupby(list(settings[0]))
    mean, sd = groups.mean(), groups.std()
    columns = {}
    for term in EFFECTS:
        columns[f"{term} coverage"] = mean[term, "covered"]
        columns[f"{term} error / SD"] = mean[term, "std_error"] / sd[term, "estimate"]
    return pd.DataFrame(columns)


def _reach(network, seed):
    ties, covariates, k, _ = reference(network)
    known = json.loads((DATA / "cases" / network / "expected.json").read_text("utf-8"))
    height = pcabm.fit(ties, covariates, k, method="search", seed=seed).log_likelihood
    target = known["target_log_likelihood"]
    return {"reached": height >= target, "above the target": height - target}


def reach(replicates):
    """How often the search reaches its target likelihood, over a tenth as many seeds."""
    return means(_reach, [{"network": name} for name in CASES], max(replicates // 10, 1))


def _planted_k(k, seed):
    # About three quarters of each node's ties stay in its community.
    truth = pcabm.simulate.planted(
        max(50 * k, 150), k=k, ratio=3 * max(k - 1, 1), activity_sd=0.7, seed=100 * k + seed
    )
    found = pcabm.fit(truth.network, truth.covariates, "auto", degree_corrected=True, seed=seed).k
    return {"too few": found < k, "right": found == k, "too many": found > k}


def planted_k(replicates):
    """Automatic K for planted K from 1 to 20, with the replicates shared among them."""
    rows = replicate(_planted_k, [{"k": k} for k in range(1, 21)], max(replicates // 20, 1))
    return rows.drop(columns="k").sum().to_frame("networks")


def _recovery(seed):
    def ari(fit, attribute):
        return agreement(fit.labels, fit.network.nodes[attribute]).ari

    options = {"degree_corrected": True, "seed": seed}
    firm, (school, terms, _, _) = reference("law_firm")[0], reference("simulated_school")
    layers = pcabm.peel(firm, layers=2, **options)
    row = {
        "political_blogs, leaning": ari(
            pcabm.fit(reference("political_blogs")[0], **options), "leaning"
        ),
        "law_firm with same(office), practice": ari(
            pcabm.fit(firm, "same(office)", **options), "practice"
        ),
        "law_firm layer 1, office": ari(layers[0], "office"),
        "law_firm layer 2, practice": ari(layers[1], "practice"),
        "simulated_school, circle": ari(pcabm.fit(school, terms, **options), "circle"),
        "karate club, K": pcabm.fit(pcabm.datasets.karate(), k="auto", **options).k,
    }
    return row | {
        f"{name}, K": pcabm.fit(*reference(name)[:2], "auto", **options).k for name in CASES
    }


def recovery(replicates):
    """ARI at K = 2, and automatic K, over a tenth as many seeds as replicates."""
    rows = replicate(_recovery, [{}], max(replicates // 10, 1))
    return rows.agg(["min", "median", "max"]).T


if __name__ == "__main__":
    main(
        __doc__,
        [
            false_alarms,
            coverage,
            recovery,
            reach,
            planted_k,
            papers_false_alarms,
            fresh_false_alarms,
        ],
    )
