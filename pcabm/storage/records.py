"""Networks and fits as JSON records and raw arrays, and back."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm.graph.observation import ANSWERED, AWAY, SILENT
from pcabm.model.estimation.wording import ERROR_NAMES
from pcabm.model.results.details import Details
from pcabm.model.results.estimates import Estimates
from pcabm.model.results.fit import Fit, RunnerUp
from pcabm.model.results.prediction import activity_table
from pcabm.model.settings import Settings
from pcabm.network import Network, layer_networks
from pcabm.pairs import PairValues
from pcabm.stacking import Layer

Record = dict[str, Any]
_NUMBERS = ("log_likelihood", "gain", "icl", "dispersion")


def _to_json(value: Any) -> Any:
    """Node IDs may be tuples, which become lists. Anything stranger becomes text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, tuple):
        return [_to_json(part) for part in value]
    if pd.isna(value):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _from_json(value: Any) -> Any:
    return tuple(map(_from_json, value)) if isinstance(value, list) else value


def _codes(absence: np.ndarray) -> np.ndarray:
    if not np.isin(absence, (ANSWERED, SILENT, AWAY)).all():
        raise ValueError("an unknown kind of absence")
    return absence.astype(np.int8)


class Writer:
    """Arrays are named by their content, so networks that share ties store them once."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.networks: list[Record] = []
        self._numbers: dict[Network, int] = {}
        self._first_with: dict[int, int] = {}  # by the identity of an adjacency matrix

    def file(self, folder: str, data: bytes) -> str:
        name = f"{folder}/{hashlib.sha256(data).hexdigest()[:32]}"
        self.files[name] = data
        return name

    def array(self, values: Any) -> Record:
        values = np.asarray(values)
        values = values.astype(values.dtype.newbyteorder("<"), copy=False)
        return {
            "file": self.file("arrays", values.tobytes()),
            "dtype": values.dtype.str,
            "shape": values.shape,
        }

    def optional(self, values: Any) -> Record | None:
        return None if values is None else self.array(values)

    def matrix(self, values: np.ndarray | sparse.csr_array) -> Record:
        if isinstance(values, np.ndarray):
            return self.array(values)
        return {part: self.array(getattr(values, part)) for part in ("data", "indices", "indptr")}

    def column(self, values: pd.Series | pd.Index) -> Record:
        record = {"name": _to_json(values.name)}
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
            return record | {"array": self.array(values)}
        if isinstance(values.dtype, pd.CategoricalDtype):
            record |= {
                "levels": self.column(values.dtype.categories),
                "ordered": values.dtype.ordered,
            }
            return record | {"codes": self.array(values.array.codes)}
        return record | {"dtype": str(values.dtype), "values": list(map(_to_json, values.tolist()))}

    def network(self, network: Network) -> int:
        if network not in self._numbers:
            number = self._numbers[network] = len(self.networks)
            groups = network.groups
            absence = network._absence
            if absence is not None:
                absence = absence.reindex(network.nodes.index, fill_value=0)
            self.networks.append(
                {
                    "name": network.name,
                    "notes": network.notes,
                    "steps": network._steps,
                    "derived": network._derived,
                    "directed": network.directed,
                    "modes": self.optional(network.modes),
                    "ids": self.column(network.nodes.index.to_flat_index()),
                    "attributes": [self.column(column) for _, column in network.nodes.items()],
                    "adjacency": self.matrix(network.adjacency),
                    "ties_of": self._first_with.setdefault(id(network.adjacency), number),
                    **self._gaps_and_pairs(network),
                    "groups": None if groups is None else self.column(groups),
                    "absence": None if absence is None else self.array(absence),
                    "layers": list(map(self._layer, network._layers)),
                }
            )
        return self._numbers[network]

    def _gaps_and_pairs(self, one: Network | Layer) -> Record:
        return {
            "unobserved": None if one.unobserved is None else self.matrix(one.unobserved),
            "pairs": {
                name: {"values": self.matrix(p.values), "covered": self.array(p.covered)}
                for name, p in one.pairs.items()
            },
        }

    def _layer(self, layer: Layer) -> Record:
        return {
            "wave": layer.wave,
            "relation": layer.relation,
            "directed": layer.directed,
            "adjacency": self.matrix(layer.adjacency),
            "absence": self.array(layer.absence),
            "attributes": [self.column(column) for _, column in layer.nodes.items()],
            **self._gaps_and_pairs(layer),
        }

    def labels(self, labels: pd.Series) -> Record:
        return self.array(labels.fillna(0).to_numpy(dtype=np.int16))

    def estimates(self, estimates: Estimates) -> Record:
        return {
            "terms": estimates.terms,
            "values": self.array(estimates.values),
            "covariances": {kind: self.array(c) for kind, c in estimates.covariances.items()},
            "not_estimable": dict(estimates.not_estimable),
            "freedom": self.optional(estimates.freedom),
            "borrowed": estimates.borrowed,
            "clusters": estimates.clusters,
        }

    def fit(self, fit: Fit) -> Record:
        return {"network": self.network(fit.network)} | self._results(fit)

    def _results(self, fit: Fit) -> Record:
        """A relation's network is not saved apart, since it follows from the stack's."""
        return {
            "settings": asdict(fit.settings),
            "labels": self.labels(fit.labels),
            "memberships": self.array(fit.memberships),
            "block_rates": self.array(fit.block_rates),
            "relative_rates": self.array(fit.relative_rates),
            **{name: getattr(fit, name) for name in _NUMBERS},
            "n_ties": fit.n_ties,
            "runners_up": [[self.labels(other.labels), other.gap] for other in fit.runners_up],
            "joint": self.estimates(fit._joint),
            "two_step": self.estimates(fit._two_step),
            "notes": fit._notes,
            "names": fit.names,
            "activity": self.optional(fit.activity),
            "evidence": _to_json(fit.evidence),
            "details": vars(fit._details) | {"gamma": self.array(fit._details.gamma)},
            "by_group": [[at, self.estimates(own)] for at, own in fit._by_group.items()],
            "relations": {name: self._results(own) for name, own in fit._relations.items()},
        }


class Reader:
    """Raises the usual built-in errors on a record that does not hold together.

    A key that version 1 of the format lacks, or may lack, is read with the value that it implied.
    """

    def __init__(self, read: Callable[[str], bytes], networks: list[Record]) -> None:
        self.read_member = cache(read)
        self.networks: list[Network] = []
        for number, record in enumerate(networks):
            # The app takes networks with the very same matrix for one, with attributes added.
            first = record.get("ties_of", number)
            ties = None
            if first != number:
                if networks[first]["adjacency"] != record["adjacency"]:
                    raise ValueError("the ties differ")
                ties = self.networks[first].adjacency
            self.networks.append(self._network(record, ties))

    def array(self, record: Record, shape: tuple[int, ...] | None = None) -> np.ndarray:
        dtype = np.dtype(record["dtype"])
        values = (
            np.frombuffer(self.read_member(record["file"]), dtype).reshape(record["shape"]).copy()
        )
        if dtype.kind not in "biuf" or shape not in (None, values.shape):
            raise ValueError("unexpected array")
        return values

    def optional(self, record: Record | None, *shape: int) -> np.ndarray | None:
        return None if record is None else self.array(record, shape)

    def matrix(self, record: Record, n: int) -> Any:
        if "file" in record:
            return self.array(record, (n, n))
        parts = tuple(self.array(record[part]) for part in ("data", "indices", "indptr"))
        matrix = sparse.csr_array(parts, shape=(n, n))
        matrix.check_format(full_check=True)  # a stray index would crash compiled code
        return matrix

    def column(self, record: Record) -> pd.Series:
        values: Any
        if "array" in record:
            values = self.array(record["array"])
        elif "levels" in record:
            levels = pd.Index(self.column(record["levels"])).rename(None)
            values = pd.Categorical.from_codes(
                self.array(record["codes"]), levels, record["ordered"]
            )
        else:
            cells = [np.nan if value is None else _from_json(value) for value in record["values"]]
            values = pd.Series(cells, dtype=object).astype(record["dtype"])
        return pd.Series(values, name=_from_json(record["name"]))

    def _network(self, record: Record, ties: sparse.csr_array | None) -> Network:
        ids = self.column(record["ids"])
        index = pd.Index(ids, dtype=ids.dtype, tupleize_cols=False)
        n = len(ids)
        modes, absence = (self.optional(record.get(key), n) for key in ("modes", "absence"))
        groups = record.get("groups")
        return Network(
            sparse.csr_array(self.matrix(record["adjacency"], n)) if ties is None else ties,
            *self._about_nodes_and_pairs(record, index),
            list(map(str, record["notes"])),
            str(record["name"]),
            bool(record.get("directed", False)),
            None if modes is None else pd.Series(modes, index),
            tuple(map(str, record.get("steps", ()))),
            tuple(map(str, record.get("derived", ()))),
            groups=None if groups is None else self.column(groups).set_axis(index),
            _absence=None if absence is None else pd.Series(_codes(absence), index),
            _layers=tuple(self._layer(layer, index) for layer in record.get("layers", ())),
        )

    def _about_nodes_and_pairs(
        self, record: Record, index: pd.Index
    ) -> tuple[pd.DataFrame, dict[str, PairValues], sparse.csr_array | None]:
        columns = [self.column(one).set_axis(index) for one in record["attributes"]]
        n = len(index)
        return (
            pd.DataFrame({column.name: column for column in columns}, index=index),
            {
                name: PairValues(self.matrix(pair["values"], n), self.array(pair["covered"], (n,)))
                for name, pair in record["pairs"].items()
            },
            None if record["unobserved"] is None else self.matrix(record["unobserved"], n),
        )

    def _layer(self, record: Record, index: pd.Index) -> Layer:
        nodes, pairs, unobserved = self._about_nodes_and_pairs(record, index)
        return Layer(
            str(record["wave"]),
            str(record["relation"]),
            sparse.csr_array(self.matrix(record["adjacency"], len(index))),
            unobserved,
            _codes(self.array(record["absence"], (len(index),))),
            bool(record["directed"]),
            nodes,
            pairs,
        )

    def labels(self, record: Record, network: Network) -> pd.Series:
        numbers = self.array(record, (network.n_nodes,))
        return pd.Series(numbers, network.nodes.index, "Int64", "community").where(numbers > 0)

    def estimates(self, record: Record) -> Estimates:
        p = len(record["terms"])
        clusters = record.get("clusters")
        kinds = [kind for kind in ERROR_NAMES if clusters or kind != "two-way"]
        return Estimates(
            tuple(record["terms"]),
            self.array(record["values"], (p,)),
            {kind: self.array(record["covariances"][kind], (p, p)) for kind in kinds},
            dict(record["not_estimable"]),
            self.optional(record.get("freedom"), p),
            tuple(record.get("borrowed", ())),
            clusters and int(clusters),
        )

    def fit(self, record: Record) -> Fit:
        return self._fit(record, self.networks[record["network"]])

    def _fit(self, record: Record, network: Network) -> Fit:
        labels = self.labels(record["labels"], network)
        communities = pd.RangeIndex(1, record["memberships"]["shape"][1] + 1, name="community")
        if labels.max() > len(communities):
            raise ValueError("a node is in no community")
        ids = labels.dropna().index
        settings = Settings(**record["settings"])
        shape = (len(ids), 2) if network.directed else (len(ids),)
        activity = self.optional(record.get("activity"), *shape)
        evidence = record.get("evidence")
        rows = communities
        columns = communities
        if network.modes is not None:
            rows, columns = (
                communities[communities.isin(labels[network.modes == m])] for m in (1, 2)
            )
        if settings.degree_corrected == (activity is None):
            raise ValueError("the activities don't match the model")
        numbers: Record = {name: float(record[name]) for name in _NUMBERS}
        return Fit(
            network=network,
            settings=settings,
            labels=labels,
            memberships=pd.DataFrame(self.array(record["memberships"]), ids, communities),
            block_rates=pd.DataFrame(self.array(record["block_rates"]), rows, columns),
            relative_rates=pd.DataFrame(self.array(record["relative_rates"]), rows, columns),
            **numbers,
            n_ties=int(record["n_ties"]),
            runners_up=tuple(
                RunnerUp(self.labels(other, network), float(gap))
                for other, gap in record["runners_up"]
            ),
            _joint=self.estimates(record["joint"]),
            _two_step=self.estimates(record["two_step"]),
            _notes=tuple(map(str, record["notes"])),
            activity=None if activity is None else activity_table(activity, ids),
            evidence=np.nan if evidence is None else float(evidence),
            _details=self.details(record),
            _by_group={int(at): self.estimates(own) for at, own in record.get("by_group", ())},
            _relations={
                name: self._fit(own, layer_networks(network)[name])
                for name, own in record.get("relations", {}).items()
            },
        ).with_names({int(c): name for c, name in record.get("names", {}).items()})

    def details(self, record: Record) -> Details:
        if "details" in record:
            given = dict(record["details"])
            gamma = self.array(given.pop("gamma"))
            sought = int(given.pop("sought"))
            kinds = {"sweeps": int, "draws": int, "corrected": bool, "settled": bool}
            kinds |= {"family": str, "stand_in": str, "is_complete": bool, "steadier_k": int}
            kinds |= {"is_shared": bool, "differs": bool, "waves": int}
            if given.get("sweeps") is None:
                given.pop("sweeps", None)
            numbers = {name: kinds.get(name, float)(value) for name, value in given.items()}
            return Details(gamma, sought, **numbers)
        # Release 0.1 kept these two numbers only in its notes, and did not measure the others.
        notes = " ".join(record["notes"]).replace(",", "")
        unit = re.search(r"The weights average (\S+) and", notes)
        shortfall = re.search(r"have a log-likelihood higher by (\S+)\. ", notes)
        return Details(
            self.array(record["joint"]["values"]),
            sought=int(record["settings"]["k"]),
            weight_unit=float(unit[1]) if unit else 1.0,
            shortfall=float(shortfall[1]) if shortfall else 0.0,
            degree_share=0.0,
            degree_spread=0.0,
        )
