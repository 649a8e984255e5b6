"""How long suggesting covariates takes, and fitting them: python benchmarks/suggestion.py"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
import pandas as pd

import pcabm

SIZES = [(1_000, 15), (1_000, 1_400), (3_000, 15), (20_000, 15), (20_000, 1_400), (100_000, 15)]
EFFECTS = {"same(team)": 1.5, "absdiff(grade)": -0.5, "logsum(budget)": 0.4}


def network(n: int, columns: int) -> pcabm.Network:
    """Three attributes shape the ties. The rest are flags, codes, measurements and text."""
    rng = np.random.default_rng(0)
    real = {"team": rng.integers(1, 9, n), "grade": rng.integers(7, 13, n)}
    nodes = pd.DataFrame(real | {"budget": rng.lognormal(0, 1, n)})
    made = pcabm.simulate.from_attributes(nodes, EFFECTS, mean_degree=12).network
    draws = [
        lambda: (rng.random(n) < rng.choice([2 / n, 0.05, 0.5])).astype(int),
        lambda: rng.integers(1, 30, n),
        lambda: rng.normal(size=n),
        lambda: rng.choice(list("abcde"), n),
    ]
    noise = {f"q{at}": draws[at % len(draws)]() for at in range(columns - len(EFFECTS))}
    return replace(made, nodes=nodes.join(pd.DataFrame(noise)).set_axis(made.nodes.index))


def main() -> None:
    print("Nodes | Attributes | Suggesting | Terms | Real ones | Fit | Degree-corrected")
    for n, columns in SIZES:
        made = network(n, columns)
        marks = [time.perf_counter()]
        terms = pcabm.suggest_covariates(made)
        marks.append(time.perf_counter())
        for corrected in (False, True):
            pcabm.fit(made, terms, degree_corrected=corrected)
            marks.append(time.perf_counter())
        first, *fits = (f"{seconds:.1f} s" for seconds in np.diff(marks))
        found = f"{len(set(EFFECTS) & set(terms))} of {len(EFFECTS)}"
        print(f"{n:,}", f"{columns:,}", first, len(terms), found, *fits, sep=" | ")


if __name__ == "__main__":
    main()
