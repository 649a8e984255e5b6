"""The project file. Its format is described in docs/reference/project-file.md."""

from __future__ import annotations

import io
import json
import os
import secrets
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pcabm._arguments import check_fields, checked
from pcabm._limits import MAX_UNPACKED_BYTES
from pcabm._version import __version__
from pcabm.errors import DataError
from pcabm.io import Upload
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.storage.values import ValueReader, ValueWriter

FORMAT = "pcabm-project"
VERSION = 3
_MANIFEST = "project.json"
# What a damaged zip, manifest or array can raise on the way to an object.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, OverflowError),
    *(LookupError, TypeError, ValueError, AttributeError),
)


class _RefusalError(DataError):
    """A message that is already complete."""


@dataclass(frozen=True, eq=False)
class Project:
    """A network with its fits and analyses, to be saved as one file that the app opens too.

    Every later release opens the file, and nothing in it is pickled.

    Parameters
    ----------
    network : Network
        The network that is being worked on. Fits and analyses may be of others, which are saved
        with them.
    settings : Settings, optional
        The settings last chosen. By default, those of :func:`pcabm.fit`.
    fits : mapping, optional
        Fits, by any names.
    sources : mapping, optional
        For a filtered network, the one that it was filtered from.
    view : mapping, optional
        The app's own choices, such as filters and colours, as JSON values.
    analyses : mapping, optional
        Results, by any names. Each may be from :func:`ladder`, :func:`choose_k`,
        :func:`select_covariates`, :func:`goodness_of_fit`, :func:`placebo_test`,
        :func:`compare_methods`, :func:`peel`, :func:`hide_attributes`, :func:`stability` or
        :func:`compare`. It may also be a fit, a network, settings, a DataFrame, a Series, an array
        of numbers, a number or a text, or a list, tuple or dictionary of any of these.
    inputs : mapping, optional
        By the name of an analysis, a record of what it was run on, made of the same kinds of
        value. The app tells by it whether a result is out of date.
    recipes : sequence, optional
        The app's record of where each network came from: its files, the options for reading them,
        and the edits. They are made of the same kinds of value, and of uploads.

    Attributes
    ----------
    network, settings, fits, sources, view, analyses, inputs, recipes
        As they were given.

    Raises
    ------
    DataError
        If an argument is of the wrong type.

    See Also
    --------
    open_project : Read a project back.

    Examples
    --------
    >>> import pcabm
    >>> club = pcabm.datasets.karate()
    >>> levels = pcabm.ladder(club, degree_corrected=True)
    >>> project = pcabm.Project(club, fits={"Best": levels.fit()}, analyses={"Every K": levels})
    >>> pcabm.open_project(project.to_bytes()).analyses["Every K"].fit(3).k
    3
    """

    network: Network
    settings: Settings = field(default_factory=Settings)
    fits: Mapping[str, Fit] = field(default_factory=dict)
    sources: Mapping[Network, Network] = field(default_factory=dict)
    view: Mapping[str, Any] = field(default_factory=dict)
    analyses: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Any] = field(default_factory=dict)
    recipes: Sequence[Any] = ()

    def __post_init__(self) -> None:
        check_fields(self)

    def to_bytes(self) -> bytes:
        """The content of the project's file.

        Returns
        -------
        bytes
            What :meth:`save` writes, and :func:`open_project` reads.

        Raises
        ------
        DataError
            If ``view``, ``analyses`` or ``inputs`` holds something that cannot be saved.

        Examples
        --------
        >>> import pcabm
        >>> content = pcabm.Project(pcabm.datasets.karate()).to_bytes()
        >>> pcabm.open_project(content).network.n_nodes
        34
        """
        writer = ValueWriter()
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": __version__,
            "network": writer.network(self.network),
            "sources": [list(map(writer.network, pair)) for pair in self.sources.items()],
            "settings": asdict(self.settings),
            "fits": [[name, writer.fit(fit)] for name, fit in self.fits.items()],
            "analyses": [[str(name), writer.value(one)] for name, one in self.analyses.items()],
            "inputs": [[str(name), writer.value(one)] for name, one in self.inputs.items()],
            "recipes": writer.value(list(self.recipes)),
            "view": dict(self.view),
            "networks": writer.networks,
        }
        try:
            text = json.dumps(manifest)
        except (TypeError, ValueError) as error:
            raise DataError(f"The view must hold only JSON values ({error}).") from None
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            archive.writestr(_MANIFEST, text)
            for name, data in writer.files.items():
                archive.writestr(name, data)
        return content.getvalue()

    @checked
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the project's file. An earlier one is replaced whole, or not at all.

        Parameters
        ----------
        path : str or path
            Where to write it. The usual ending is ``.pcabm``.

        Raises
        ------
        DataError
            If the file cannot be written, or as in :meth:`to_bytes`.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import pcabm
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "club.pcabm")
        ...     pcabm.Project(pcabm.datasets.karate()).save(path)
        ...     pcabm.open_project(path).network.n_ties
        78
        """
        path = Path(path)
        content = self.to_bytes()
        draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
        except OSError as error:
            raise DataError(
                f"Cannot write '{path}': {error.strerror}. Choose another place."
            ) from None
        finally:
            draft.unlink(missing_ok=True)


@checked
def open_project(source: str | os.PathLike[str] | bytes) -> Project:
    """Open a project that the app or :meth:`Project.save` wrote, in this or an earlier release.

    Parameters
    ----------
    source : str, path or bytes
        The file's path, or its content.

    Returns
    -------
    Project
        With its ``network``, and its ``fits`` and ``analyses`` by name. Those that shared a network
        when they were saved share one again.

    Raises
    ------
    DataError
        If the file is missing, damaged, too large, or from a release with a newer format.

    Examples
    --------
    >>> import pcabm
    >>> club = pcabm.datasets.karate()
    >>> saved = pcabm.Project(club, fits={"First": pcabm.fit(club, k=3)}).to_bytes()
    >>> project = pcabm.open_project(saved)
    >>> list(project.fits), project.fits["First"].k
    (['First'], 3)
    """
    name = "This file" if isinstance(source, bytes) else f"'{source}'"
    if not isinstance(source, bytes) and not Path(source).is_file():
        raise DataError(f"There is no file {name}. Check the name and the folder.")
    try:
        with zipfile.ZipFile(
            io.BytesIO(source) if isinstance(source, bytes) else source
        ) as archive:
            return _read(archive, name)
    except _RefusalError:
        raise
    except _DAMAGE:
        raise DataError(
            f"{name} is damaged, or is not a pcabm project. Use another copy of it; or, if it is "
            "a network, load it as one."
        ) from None


def is_project(file: Upload) -> bool:
    """Whether it is meant as one, even if it is damaged."""
    try:
        return _MANIFEST in zipfile.ZipFile(io.BytesIO(file.data)).namelist()
    except _DAMAGE:
        return file.name.lower().endswith(".pcabm")


def _read(archive: zipfile.ZipFile, name: str) -> Project:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise _RefusalError(
            f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 2**20:,} MB, the limit. "
            "Save it again with fewer fits."
        )
    manifest = json.loads(archive.read(_MANIFEST))
    if manifest["format"] != FORMAT:
        raise ValueError(manifest["format"])
    if manifest["version"] > VERSION:
        raise _RefusalError(
            f"{name} was saved by a newer pcabm (format {manifest['version']}; this one reads up "
            f"to {VERSION}). Upgrade pcabm to open it."
        )
    reader = ValueReader(archive.read, manifest["networks"])
    return Project(
        reader.networks[manifest["network"]],
        Settings(**manifest["settings"]),
        {str(label): reader.fit(record) for label, record in manifest["fits"]},
        {reader.networks[part]: reader.networks[whole] for part, whole in manifest["sources"]},
        dict(manifest["view"]),
        {str(label): reader.value(record) for label, record in manifest.get("analyses", [])},
        {str(label): reader.value(record) for label, record in manifest.get("inputs", [])},
        tuple(reader.value(manifest.get("recipes", []))),
    )
