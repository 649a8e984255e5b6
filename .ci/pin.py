"""Write requirements-pinned.txt, if every Python and system that it serves has wheels for it.

Versions that are already pinned stay where they can. Arguments go to ``uv pip compile``, so
``--upgrade`` takes the newest of everything, and ``--upgrade-package NAME`` of one package.
"""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINNED = ROOT / "requirements-pinned.txt"
HEADER = "# The versions that run.py installs. `python3 .ci/pin.py` writes this file.\n"
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
SYSTEMS = [
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
]
# Unless it is told, uv accepts wheels for a later macOS than the README promises.
OLDEST_MACOS = "12.0"


def dependencies() -> list[str]:
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


def declared() -> list[str]:
    """Everything that run.py or .ci/run asks for by name."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    return [
        *dependencies(),
        *settings["build-system"]["requires"],
        *itertools.chain(*settings["project"]["optional-dependencies"].values()),
        "uv",
    ]


def fetch_uv(folder: Path) -> str:
    venv.create(folder, with_pip=True)
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    subprocess.run([programs / "python", "-m", "pip", "install", "--quiet", "uv"], check=True)
    return str(programs / "uv")


def resolve(uv: str, purpose: str, *options: str) -> None:
    command = [uv, "pip", "compile", "-", "--quiet", "--only-binary", ":all:", *options]
    done = subprocess.run(
        command,
        input="\n".join(declared()),
        encoding="utf-8",
        stdout=subprocess.DEVNULL,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
    )
    if done.returncode:
        sys.exit(f"No versions were found for {purpose}, so {PINNED.name} is unchanged.")


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        uv = shutil.which("uv") or fetch_uv(Path(folder) / "uv")
        draft = Path(folder) / PINNED.name
        draft.write_bytes(PINNED.read_bytes() if PINNED.exists() else b"")
        options = ["--universal", "--python-version", PYTHONS[0], "--no-header", "--no-annotate"]
        resolve(uv, "all systems together", *options, "-o", str(draft), *arguments)

        def check_wheels(python: str, system: str) -> None:
            where = ["--python-version", python, "--python-platform", system]
            resolve(uv, f"Python {python} on {system}", *where, "-c", str(draft))

        with ThreadPoolExecutor(len(SYSTEMS)) as pool:
            for check in [pool.submit(check_wheels, p, s) for p in PYTHONS for s in SYSTEMS]:
                check.result()
        PINNED.write_text(HEADER + draft.read_text("utf-8"), "utf-8", newline="\n")
    print(f"Wrote {PINNED.name}. Test it with .ci/run.")


if __name__ == "__main__":
    main(sys.argv[1:])
