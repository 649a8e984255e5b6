"""The logit model beside R's ergm, on simulated networks. It needs Rscript with ergm installed.

Each line gives the largest difference between the two in a coefficient and in a standard error.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.metrics.pairwise import haversine_distances

import pcabm

N, FIRST_MODE = 80, 50
# By form of network: our term, and ergm's.
TERMS = {
    "undirected": {
        "same(x)": 'nodematch("x")',
        "both(x)": 'nodematch("x", diff=TRUE)',
        "both(x=b)": 'nodematch("x", diff=TRUE, levels="b")',
        "factor(x)": 'nodefactor("x")',
        "absdiff(age)": 'absdiff("age")',
        "sqdiff(age)": 'absdiff("age", pow=2)',
        "sum(age)": 'nodecov("age")',
        "logsum(age)": "nodecov(~log(age))",
        "logsum(age+1)": "nodecov(~log(age+1))",
        "pair(km)": "edgecov(km)",
        "logdistance(lat, lon)": "edgecov(log1p(km))",
    },
    "directed": {
        "same(x)": 'nodematch("x")',
        "sender(age)": 'nodeocov("age")',
        "receiver(age)": 'nodeicov("age")',
        "sender(x)": 'nodeofactor("x")',
        "receiver(x)": 'nodeifactor("x")',
        "higher(age)": 'edgecov(1 * outer(nodes$age, nodes$age, "<"))',
    },
    "two-mode": {
        "sender(age)": 'b1cov("age")',
        "receiver(age)": 'b2cov("age")',
        "sender(x)": 'b1factor("x")',
        "receiver(x)": 'b2factor("x")',
    },
}
ACTIVITY = {
    "undirected": "sociality",
    "directed": "sender + receiver",
    "two-mode": "b1sociality + b2sociality",
}
R_SCRIPT = """
suppressMessages(library(ergm))
nodes <- read.csv("nodes.csv")
km <- as.matrix(read.table("km.txt"))
ties <- as.matrix(read.table("ties.txt"))
net <- network(ties, directed = {directed}, bipartite = {bipartite}, matrix.type = "{layout}")
for (name in names(nodes)) net %v% name <- nodes[[name]]
for (terms in readLines("models.txt")) {{
  fit <- suppressMessages(ergm(as.formula(paste("net ~ edges +", terms))))
  cat(logLik(fit), coef(fit), sqrt(diag(vcov(fit))), "\\n")
}}
"""


def simulate(form):
    rng = np.random.default_rng(0)
    nodes = pd.DataFrame({"x": rng.choice(list("abc"), N), "age": rng.integers(20, 60, N) + 0.5})
    nodes[["lat", "lon"]] = rng.uniform(40, 50, (N, 2))
    km = 6371 * haversine_distances(np.radians(nodes[["lat", "lon"]]))
    x, group = nodes["x"].to_numpy(str), np.arange(N) % 2
    odds = -1.6 + 1.8 * (group[:, None] == group) + 0.8 * (x[:, None] == x)
    ties = (rng.random((N, N)) < expit(odds)) & ~np.eye(N, dtype=bool)
    if form == "two-mode":
        ties = ties[:FIRST_MODE, FIRST_MODE:]
    elif form == "undirected":
        ties = np.triu(ties) | np.triu(ties).T
    return nodes, km, ties.astype(int)


def run_ergm(form, nodes, km, ties, models):
    """For each model: its log-likelihood, coefficients and standard errors."""
    script = R_SCRIPT.format(
        directed="TRUE" if form == "directed" else "FALSE",
        bipartite=FIRST_MODE if form == "two-mode" else "FALSE",
        layout="bipartite" if form == "two-mode" else "adjacency",
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        nodes.to_csv(folder / "nodes.csv", index=False)
        np.savetxt(folder / "km.txt", km)
        np.savetxt(folder / "ties.txt", ties)
        (folder / "models.txt").write_text("\n".join(models) + "\n")
        (folder / "fit.R").write_text(script)
        printed = subprocess.check_output(["Rscript", "fit.R"], cwd=folder, text=True)
    rows = (np.array(line.split(), dtype=float) for line in printed.splitlines())
    return [(row[0], *np.split(row[1:], 2)) for row in rows]


def compare(form):
    nodes, km, ties = simulate(form)
    network = pcabm.Network.from_matrix(
        ties, nodes, {"km": km}, directed=form == "directed", two_mode=form == "two-mode"
    )

    def fit(term, k, **options):
        return pcabm.fit(
            network, [term], k, family="logit", errors="poisson", method="search", **options
        )

    fits = {theirs: fit(ours, 1) for ours, theirs in TERMS[form].items()}
    fits[f'absdiff("age") + {ACTIVITY[form]}'] = fit("absdiff(age)", 1, degree_corrected=True)
    if form != "two-mode":
        found = fits['nodematch("x") + nodemix("community")'] = fit("same(x)", 2)
        nodes = nodes.assign(community=found.labels.to_numpy())
    results = run_ergm(form, nodes, km, ties, fits)
    for (model, ours), (likelihood, estimates, errors) in zip(fits.items(), results, strict=True):
        table = ours.coefficients
        rows = slice(1, 1 + len(table))
        gaps = {
            "coefficient": abs(table["estimate"] - estimates[rows]).max(),
            "error": abs(table["std_error"] - errors[rows]).max(),
        }
        if ours.k == 1 + (form == "two-mode"):
            gaps["log-likelihood"] = abs(ours.log_likelihood - likelihood)
            if not ours.degree_corrected:
                gaps["edges"] = abs(np.log(ours.block_rates.iloc[0, 0]) - estimates[0])
        print(f"{form:11}{model:50}", *(f"{name} {gap:.0e} " for name, gap in gaps.items()))


if __name__ == "__main__":
    for form in TERMS:
        compare(form)
