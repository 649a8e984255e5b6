"""Study groups, relations, waves and absent nodes: are the communities and the intervals right?

    python benchmarks/whole_studies.py --replicates 60        # about 40 minutes on two cores
    python benchmarks/whole_studies.py cost --jobs 1

It prints the figures for docs/reference/accuracy.md, and takes the options of studies.py.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from studies import main, means

import pcabm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import planted_studies as planted

AS_THE_APP = {"k": "auto", "degree_corrected": True, "family": "auto"}
TERM = "same(sex)"


def _classes(base, spread, seed):
    fit = pcabm.fit(planted.classes(seed, spread=spread, base=base), [TERM], **AS_THE_APP)
    row = fit.coefficients.loc[TERM]
    return planted.by_class(fit).mean().to_dict() | {
        "estimate": row["estimate"],
        "covered": row["ci_low"] <= 1 <= row["ci_high"],
        "said to differ": fit.group_differences.loc[TERM, "p_value"] < 0.05,
    }


def classes(replicates):
    """20 classes, by the log odds between circles and the spread of an effect that averages 1."""
    usual = means(_classes, [{"base": -2.5, "spread": 0.0}], 4 * replicates)
    harder = [{"base": -3.0, "spread": 0.0}, {"base": -2.5, "spread": 0.4}]
    return pd.concat([usual, means(_classes, harder, replicates)])


def cost(_):
    """Seconds for a fit with automatic K, by the number of classes."""
    pcabm.fit(planted.classes(0, 2), [TERM], **AS_THE_APP)
    seconds = {}
    for number in (20, 200):
        network, start = planted.classes(0, number), time.perf_counter()
        pcabm.fit(network, [TERM], **AS_THE_APP)
        seconds[number] = time.perf_counter() - start
    return pd.Series(seconds, name="seconds").rename_axis("classes").to_frame()


def _relations(size, seed):
    network = planted.relations(seed, (3.2, 3.2, 1 / 3.2, 1)[: max(size, 3)])
    fit = pcabm.fit(network if size > 1 else network.relations["likes"], **AS_THE_APP)
    flagged = size > 1 and fit.contributions["differs"].any()
    return {"k is 2": fit.k == 2, "placed": planted.placed(fit), "said to differ": flagged}


def relations(replicates):
    """One relation, three, and those with a fourth of pure noise."""
    return means(_relations, [{"size": size} for size in (1, 3, 4)], replicates)


def _waves(moving, last_ratio, seed):
    network = planted.waves(seed, moving, (4, 4, 4, last_ratio))
    course = pcabm.track(network, **AS_THE_APP)
    apart = [pcabm.fit(one, **AS_THE_APP | {"k": 2}) for one in network.relations.values()]
    return {
        "tracked": np.mean([planted.placed(fit) for fit in course]),
        "separate fits": np.mean([planted.placed(fit) for fit in apart]),
        "reported moving": course.moves.index.nunique() / network.n_nodes,
        "staying": course.staying,
    }


def waves(replicates):
    """Four waves in which 5% move each time, none move, or the split fades from the last."""
    cases = (0.05, 4), (0, 4), (0, 1)
    return means(_waves, [{"moving": m, "last_ratio": ratio} for m, ratio in cases], replicates)


def _absent(marked, seed):
    network, absent = planted.survey(seed)
    network = network.with_absent(absent) if marked else network
    table = pcabm.fit(network, [TERM, "sender(sex)"], family="auto").coefficients
    return {"false sender effect": table["p_value"].iloc[-1] < 0.05}


def absent(replicates):
    """How often sex seems to affect sending, at the 5% level, when a third of one sex is absent."""
    return means(_absent, [{"marked": marked} for marked in (True, False)], 4 * replicates)


if __name__ == "__main__":
    main(__doc__, [classes, relations, waves, absent, cost])
