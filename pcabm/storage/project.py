"""The project file. Its format is described in docs/files.md."""

from __future__ import annotations

import io
import json
import os
import secrets
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pcabm._arguments import check_fields, checked
from pcabm._limits import MAX_UNPACKED_BYTES
from pcabm._version import __version__
from pcabm.errors import DataError
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.storage.records import Reader, Writer

FORMAT = "pcabm-project"
VERSION = 2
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
    """A network, the settings last chosen, and any number of named fits.

    Attributes:
        sources: for a filtered network, the one that it was filtered from.
        view: the app's own choices, such as filters and colours, as JSON values.
    """

    network: Network
    settings: Settings = field(default_factory=Settings)
    fits: Mapping[str, Fit] = field(default_factory=dict)
    sources: Mapping[Network, Network] = field(default_factory=dict)
    view: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_fields(self)

    def to_bytes(self) -> bytes:
        writer = Writer()
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": __version__,
            "network": writer.network(self.network),
            "sources": [list(map(writer.network, pair)) for pair in self.sources.items()],
            "settings": asdict(self.settings),
            "fits": [[name, writer.fit(fit)] for name, fit in self.fits.items()],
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
        """Write the file atomically: an earlier one is replaced whole, or not at all."""
        path, content = Path(path), self.to_bytes()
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
    """Open a project from a path, or from the file's content."""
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
    reader = Reader(archive.read, manifest["networks"])
    return Project(
        reader.networks[manifest["network"]],
        Settings(**manifest["settings"]),
        {str(label): reader.fit(record) for label, record in manifest["fits"]},
        {reader.networks[part]: reader.networks[whole] for part, whole in manifest["sources"]},
        dict(manifest["view"]),
    )
