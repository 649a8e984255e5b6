"""Real networks, downloaded on request from Netzschleuder and cached."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import NamedTemporaryFile

from pcabm._arguments import check, checked
from pcabm._limits import MAX_FILE_BYTES
from pcabm._text import level_name, suggest
from pcabm.errors import DataError
from pcabm.io import Upload, read_network
from pcabm.io.sources.archives import open_zip
from pcabm.io.sources.files import Source, load
from pcabm.network import Network

__all__ = ["CATALOGUE", "Entry", "download", "read_entry"]

NETZSCHLEUDER = "https://networks.skewed.de"
_CONNECT_SECONDS = 3
_READ_SECONDS = 6


@dataclass(frozen=True)
class Entry:
    """A network in the catalogue, with a model to start from.

    Attributes
    ----------
    key : str
        Its key in ``CATALOGUE``, by which :func:`download` knows it.
    title, description, citation : str
        What it is, and whom to credit.
    covariates : tuple of str
        The suggested terms.
    k : int
        The suggested number of communities.
    dataset, subnet : str
        Netzschleuder's names for it. ``subnet`` is None where the data set is one network.
    names : mapping
        Readable names for its attributes, and for the layers that become pair covariates.
    levels : mapping
        Readable levels, by readable attribute name.
    layer : str or None
        The value of the edges' ``layer`` column to keep, where they have several.
    directed : bool
        Whether its ties have a direction, which is kept only if that is asked for.
    """

    key: str
    title: str
    description: str
    citation: str
    covariates: tuple[str, ...]
    k: int
    dataset: str
    subnet: str | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    layer: str | None = None
    directed: bool = False

    @property
    def page_url(self) -> str:
        """The address of its page at Netzschleuder, which has its terms of use."""
        return f"{NETZSCHLEUDER}/net/{self.dataset}"

    @property
    def zip_url(self) -> str:
        """The address of the file that :func:`read_entry` reads."""
        return f"{self.page_url}/files/{self.subnet or self.dataset}.csv.zip"


def _coded(*levels: str, first: int = 1) -> dict[str, str]:
    return {str(code): level for code, level in enumerate(levels, first)}


def _high_school(key: str, subnet: str, ties: str, description: str) -> Entry:
    return Entry(
        key=key,
        title=f"French high school: {ties}",
        description=f"{description} Marseilles, 2013. From SocioPatterns, under CC BY-NC-SA 3.0.",
        citation="R. Mastrandrea, J. Fournet and A. Barrat (2015). Contact patterns in a high "
        "school: a comparison between data collected using wearable sensors, contact diaries and "
        "friendship surveys. PLoS ONE 10(9), e0136497.",
        covariates=("same(class)", "same(gender)"),
        k=2,
        dataset="sp_high_school",
        subnet=subnet,
        directed=subnet == "survey",
        names={"id": "student"},
        levels={"gender": {"F": "female", "M": "male", "Unknown": ""}},
    )


_ENTRIES = (
    Entry(
        key="political_blogs",
        title="Political blogs",
        description="Links between US political blogs before the 2004 election, with each "
        "blog's leaning. Adjusting for degree separates the two camps.",
        citation="L. A. Adamic and N. Glance (2005). The political blogosphere and the 2004 U.S. "
        "election: divided they blog. Proceedings of the 3rd International Workshop on Link "
        "Discovery, 36–43.",
        covariates=("logsum(degree)",),
        k=2,
        dataset="polblogs",
        directed=True,
        names={"label": "blog", "value": "leaning", "source": "directory"},
        levels={"leaning": _coded("liberal", "conservative", first=0)},
    ),
    Entry(
        key="law_firm",
        title="Law firm",
        description="Who works with whom among the 71 lawyers of a New England firm. Adjusting "
        "for office uncovers the two practices.",
        citation="E. Lazega (2001). The Collegial Phenomenon: The Social Mechanisms of Cooperation "
        "among Peers in a Corporate Law Partnership. Oxford University Press.",
        covariates=("same(office)", "logsum(degree)"),
        k=2,
        dataset="law_firm",
        names={
            "nodeStatus": "status",
            "nodeGender": "gender",
            "nodeOffice": "office",
            "nodeSeniority": "years",
            "nodeAge": "age",
            "nodePractice": "practice",
            "nodeLawSchool": "law_school",
            "layer 1": "advice",
            "layer 2": "friendship",
        },
        levels={
            "status": _coded("partner", "associate"),
            "gender": _coded("man", "woman"),
            "office": _coded("Boston", "Hartford", "Providence"),
            "practice": _coded("litigation", "corporate"),
            "law_school": _coded("Harvard or Yale", "Connecticut", "other"),
        },
        layer="3",
        directed=True,
    ),
    _high_school(
        "high_school_facebook",
        "facebook",
        "Facebook",
        "Facebook friendships among students in nine classes, known for about half of them.",
    ),
    _high_school(
        "high_school_survey",
        "survey",
        "reported friends",
        "Friendships that students in nine classes reported in a survey.",
    ),
    Entry(
        key="football",
        title="College football",
        description="Games between US college football teams in the 2000 season, with each "
        "team's conference. The conferences are those of 2001, so a few teams played that season "
        "in another.",
        citation="M. Girvan and M. E. J. Newman (2002). Community structure in social and "
        "biological networks. Proceedings of the National Academy of Sciences 99, 7821–7826.",
        covariates=("logsum(degree)",),
        k=12,
        dataset="football",
        names={"label": "team", "value": "conference"},
        levels={
            "conference": _coded(
                *("Atlantic Coast", "Big East", "Big Ten", "Big Twelve", "Conference USA"),
                *("Independents", "Mid-American", "Mountain West", "Pacific Ten"),
                *("Southeastern", "Sun Belt", "Western Athletic"),
                first=0,
            )
        },
    ),
    Entry(
        key="political_books",
        title="Political books",
        description="Books on US politics that the same customers often bought around the 2004 "
        "election, with each book's leaning.",
        citation="V. Krebs (2004). Books about US politics. Unpublished; leanings assigned by "
        "M. E. J. Newman.",
        covariates=("logsum(degree)",),
        k=2,
        dataset="polbooks",
        names={"label": "title", "value": "leaning"},
        levels={"leaning": {"l": "liberal", "n": "neutral", "c": "conservative"}},
    ),
)

CATALOGUE: dict[str, Entry] = {entry.key: entry for entry in _ENTRIES}


@checked
def download(
    key: str,
    *,
    base_url: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    directed: bool = False,
) -> Network:
    """Get a network of the catalogue, from the cache or else from Netzschleuder.

    Parameters
    ----------
    key : str
        A key of ``CATALOGUE``.
    base_url : str, optional
        The service's address. By default, ``PCABM_CATALOGUE_URL`` or else the live service.
    cache : path, optional
        The folder for downloads. By default, ``PCABM_CACHE`` or else the user's cache folder.
    directed : bool, default False
        Keep the ties' direction. In a network that has none, they go both ways.

    Returns
    -------
    Network
        With readable attribute names and levels. Every tie has the weight 1.

    Raises
    ------
    DataError
        If there is no such key, the network is restricted, or it cannot be downloaded or read.
    """
    from platformdirs import user_cache_path

    entry = _entry(key)
    base = (base_url or os.environ.get("PCABM_CATALOGUE_URL") or NETZSCHLEUDER).rstrip("/")
    folder = Path(cache or os.environ.get("PCABM_CACHE") or user_cache_path("pcabm"))
    path = folder / f"{key}.csv.zip"
    # An unreadable copy is fetched again.
    with suppress(DataError):
        return read_entry(key, path, directed)
    _check_open(entry, base)
    data = _fetch(entry.zip_url.replace(NETZSCHLEUDER, base), entry)
    try:
        network = read_entry(key, Upload(path.name, data), directed)
    except DataError as error:
        raise _unavailable(entry, f"the download cannot be read. {error}") from None
    return (
        network if _store(path, data) else _with_note(network, f"Could not cache it in {folder}.")
    )


def read_entry(key: str, source: Source, directed: bool = False) -> Network:
    """Read a network of the catalogue from a zip that was downloaded by hand.

    Parameters
    ----------
    key : str
        A key of ``CATALOGUE``.
    source : path, Upload or binary file
        The file at the entry's ``zip_url``.
    directed : bool, default False
        As in :func:`download`.

    Returns
    -------
    Network
        The same as :func:`download` gives.

    Raises
    ------
    DataError
        If there is no such key, or the file is not a zip with ``edges.csv`` and ``nodes.csv``.
    """
    entry = _entry(key)
    file = load(source)
    if not {"edges.csv", "nodes.csv"} <= set(open_zip(file).namelist()):
        raise DataError(f"'{file.name}' lacks edges.csv or nodes.csv. Use {entry.zip_url}.")
    network = read_network(
        file,
        sheet="edges.csv",
        relation=entry.layer,
        ignore_weights=True,
        directed=directed and entry.directed,
    )
    nodes = network.nodes.rename(columns=entry.names)
    for name, levels in entry.levels.items():
        if name in nodes:
            readable = nodes[name].map(level_name, na_action="ignore").astype("str").replace(levels)
            nodes[name] = readable.where(readable != "")
    pairs = {entry.names.get(name, name): values for name, values in network.pairs.items()}
    return replace(network, nodes=nodes, pairs=pairs, name=entry.title, directed=directed)


def _entry(key: str) -> Entry:
    check("key", key, str)
    if key not in CATALOGUE:
        raise DataError(f"The catalogue has no network '{key}'. {suggest(str(key), CATALOGUE)}")
    return CATALOGUE[key]


def _with_note(network: Network, note: str) -> Network:
    return replace(network, notes=[*network.notes, note])


def _check_open(entry: Entry, base: str) -> None:
    try:
        restricted = json.loads(_fetch(f"{base}/api/net/{entry.dataset}", entry)).get("restricted")
    except DataError:
        raise
    except (ValueError, AttributeError, RecursionError):
        raise _unavailable(entry, "the service's answer was not understood.") from None
    if restricted:
        raise DataError(
            f"'{entry.title}' is marked as restricted, so it is not downloaded. Its terms of use "
            f"are at {entry.page_url}."
        )


def _fetch(url: str, entry: Entry) -> bytes:
    import requests

    data = bytearray()
    try:
        with requests.get(url, timeout=(_CONNECT_SECONDS, _READ_SECONDS), stream=True) as response:
            if not response.ok:
                raise _unavailable(
                    entry, f"the service answered with error {response.status_code}."
                )
            for chunk in response.iter_content(2**16):
                data += chunk
                if len(data) > MAX_FILE_BYTES:
                    raise _unavailable(entry, "the file is larger than the limit.")
    except requests.RequestException:
        raise _unavailable(entry, "the service cannot be reached. You may be offline.") from None
    return bytes(data)


def _store(path: Path, data: bytes) -> bool:
    """Write through a temporary file, so that another process never reads half of it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(dir=path.parent, delete=False) as partial:
            partial.write(data)
        os.replace(partial.name, path)
    except OSError:
        return False
    return True


def _unavailable(entry: Entry, reason: str) -> DataError:
    return DataError(
        f"'{entry.title}' could not be downloaded: {reason} Try again later, or save "
        f"{entry.zip_url} with a browser. In the app, upload it under the catalogue's 'Offline?'; "
        f"in Python, open it with pcabm.datasets.catalogue.read_entry({entry.key!r}, path)."
    )
