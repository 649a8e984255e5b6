"""Set pcabm up in .venv, then start the app (``python3 run.py``) or test it (``… run.py test``).

Further arguments go to ``pcabm``, or to pytest. Only the standard library is used here.
"""

import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def install(extras: str) -> None:
    """Does nothing once these dependencies are in place."""
    declared = b"".join((ROOT / f).read_bytes() for f in ("pyproject.toml", "requirements.txt"))
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(declared + extras.encode()).hexdigest()[:12]}"
    if stamp.exists():
        return
    print("Setting up. The first time takes a minute or two.", flush=True)
    try:
        if not (ENVIRONMENT / "pyvenv.cfg").exists() or not shutil.which(
            "pip", path=Path(PYTHON).parent
        ):
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit("Python could not make an environment. On Debian or Ubuntu, install python3-venv.")
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "-e", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed. Check the internet connection, and run this again.")
    stamp.touch()


def test(arguments: list[str]) -> int:
    install("[test]")
    if not any(map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))):
        # If this fails too, the browser tests skip and say why.
        with contextlib.suppress(subprocess.TimeoutExpired):
            subprocess.call([PYTHON, "-m", "playwright", "install", "chromium"], timeout=180)
    # The slow tests lie together, so a worker that finishes early takes some of the other's.
    workers = ["-n", "2", "--dist", "worksteal"]
    return subprocess.call([PYTHON, "-m", "pytest", *workers, *arguments], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("pcabm needs Python 3.11 or newer, from https://www.python.org/downloads/.")
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    install("")
    return subprocess.call([PYTHON, "-m", "pcabm", *arguments])


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        sys.exit(main(sys.argv[1:]))
