"""Time and memory to read edge lists of growing size.

Run ``python benchmarks/reading.py``. Each file is read in a process of its own. The exit status
is 1 if a million rows take over 5 s, or if the cost of a row grows with the size of the file.
"""

from __future__ import annotations

import csv
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pcabm.io import read_network

SIZES = (250_000, 1_000_000, 4_000_000)
KINDS = ("numbers", "names and weights", "quoted names", "with a node table")
MOST_SECONDS_FOR_A_MILLION = 5
MOST_GROWTH_PER_ROW = 2


def write_files(kind: str, rows: int, folder: Path) -> list[Path]:
    rng = np.random.default_rng(0)
    n = rows // 10
    ids = pd.Index(range(n)) if kind == "numbers" else "person " + pd.Index(range(n)).astype("str")
    edges = pd.DataFrame({end: ids[rng.integers(n, size=rows)] for end in ("source", "target")})
    if kind != "numbers":
        edges["weight"] = rng.gamma(2, size=rows).round(4)
    tables = {"edges.csv": edges}
    if kind == "with a node table":
        columns = {"team": rng.choice(list("ABCD"), n), "income": rng.gamma(9, 4000, n).round(2)}
        tables["nodes.csv"] = pd.DataFrame({"id": ids, **columns})
    for name, table in tables.items():
        quoting = csv.QUOTE_NONNUMERIC if kind == "quoted names" else csv.QUOTE_MINIMAL
        table.to_csv(folder / name, index=False, quoting=quoting)
    return [folder / name for name in tables]


def peak_megabytes() -> float:
    return getrusage(RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(files: list[Path]) -> tuple[float, float]:
    before, start = peak_megabytes(), time.perf_counter()
    read_network(*files)
    return time.perf_counter() - start, peak_megabytes() - before


def main() -> int:
    print(f"{'file':<20}{'rows':>10}{'seconds':>9}{'added MB':>10}")
    met = True
    # The files are written in a worker too, since a process inherits its parent's peak memory.
    workers = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with workers, TemporaryDirectory() as folder:
        for kind in KINDS:
            per_row = []
            for rows in SIZES:
                files = workers.submit(write_files, kind, rows, Path(folder)).result()
                seconds, megabytes = workers.submit(measure, files).result()
                print(f"{kind:<20}{rows:>10,}{seconds:>9.2f}{megabytes:>10.0f}", flush=True)
                per_row.append(np.array([seconds, megabytes]) / rows)
                met &= rows != 1_000_000 or seconds <= MOST_SECONDS_FOR_A_MILLION
            met &= bool((per_row[-1] <= MOST_GROWTH_PER_ROW * per_row[0]).all())
    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
