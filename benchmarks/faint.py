"""Study faint communities: are they found, and are the certainties, K and intervals truthful?

    python benchmarks/faint.py --replicates 50        # about five minutes on two cores
    python benchmarks/faint.py accuracy --replicates 10

It prints the figures for docs/reference/accuracy.md, and takes the options of studies.py.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from studies import main, means, replicate

import pcabm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from planted import placed_rightly, survey

SETTINGS = {
    "200, 8, 3.2, 2": (200, 8, 3.2, 2),
    "600, 5, 4, 2": (600, 5, 4, 2),
    "1,000, 8, 4, 3": (1000, 8, 4, 3),
    "400, 6, 6, 4": (400, 6, 6, 4),
    "300, 10, 3.6, 4": (300, 10, 3.6, 4),
    "600, 5, 4, 2; sex agrees for 70%": (600, 5, 4, 2, 0.7),
    "600, 6, 4, 2; sizes 70:30": (600, 6, 4, 2, None, 0.7),
    "400, 3, 3.5, 2; directed": (400, 3, 3.5, 2, None, None, "directed"),
    "600, 6, 4, 2; two-mode": (600, 6, 4, 2, None, None, "two-mode"),
    "200, 8, 3.2, 2; logit": (200, 8, 3.2, 2, None, None, "logit"),
    "400, 6, 1, 2; no communities": (400, 6, 1, 2),
}
HARDER = {"600, 5, 4, 2; sex agrees for 85%": (600, 5, 4, 2, 0.85)}
AUTOMATIC = tuple(list(SETTINGS)[at] for at in (0, 1, 2, -1))
LEVELS = (0.7, 0.9)


def _fit(setting, seed, **options):
    design = (SETTINGS | HARDER)[setting]
    model = {"k": design[3], "family": "logit" if "logit" in design else "poisson"} | options
    return pcabm.fit(survey(seed, *design), "same(sex)", degree_corrected=True, seed=seed, **model)


def _accuracy(setting, seed):
    started = time.perf_counter()
    fit = _fit(setting, seed)
    seconds, right = time.perf_counter() - started, placed_rightly(fit.labels, fit.network)
    effect = fit.coefficients.loc["same(sex)"]
    row = {"right": right.mean(), "certainty": fit.certainty.mean()}
    for method in ("pl", "scwa"):
        row[method] = placed_rightly(_fit(setting, seed, method=method).labels, fit.network).mean()
    row["spectral"] = placed_rightly(_spectral(fit), fit.network).mean()
    for level in LEVELS:
        near = (fit.certainty - level).abs().to_numpy() < 0.05
        row |= {f"nodes {level}": near.sum(), f"right at {level}": right[near].sum()}
    return row | {
        "estimate": effect["estimate"],
        "covered": float(effect["ci_low"] <= 0.6 <= effect["ci_high"]),
        "called chance": float(fit.evidence < 0),
        "seconds": seconds,
    }


def _spectral(fit):
    """Regularised spectral clustering (Qin and Rohe 2013), which knows nothing of the covariate."""
    from sklearn.cluster import KMeans

    network, k = fit.network, fit.k_by_mode[0]
    ties = network.adjacency.toarray()
    ties = ties + ties.T
    shrink = (ties.sum(axis=1) + ties.sum(axis=1).mean()) ** -0.5
    vectors = np.linalg.eigh(ties * np.outer(shrink, shrink))[1][:, -k:]
    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    labels = KMeans(k, n_init=10, random_state=0).fit_predict(vectors) + 1
    second = 0 if network.modes is None else network.modes - 1
    return (pd.Series(labels, network.nodes.index) + k * second).where(fit.labels.notna())


def accuracy(replicates, settings=tuple(SETTINGS | HARDER)):
    """The share placed rightly by each method, the default's claims, and its 95% intervals."""
    table = means(_accuracy, [{"setting": name} for name in settings], replicates)
    for level in LEVELS:
        table[f"right at {level}"] /= table.pop(f"nodes {level}")
    return table


def _chosen(setting, seed):
    return {"k": _fit(setting, seed, k="auto").k_by_mode[0]}


def automatic_k(replicates, settings=AUTOMATIC):
    """How often each K is chosen, at twice the replicates."""
    rows = replicate(_chosen, [{"setting": name} for name in settings], 2 * replicates)
    return pd.crosstab(rows["setting"], rows["k"]).reindex(settings).rename(columns=str)


if __name__ == "__main__":
    main(__doc__, [accuracy, automatic_k])
