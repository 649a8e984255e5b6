"""Set pcabm up in .venv, then start the app (``python3 run.py``) or test it (``… run.py test``).

Further arguments go to ``pcabm``, or to pytest. Only the standard library is used here, and an old
Python must get as far as the message in ``main``.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
RECORD = ENVIRONMENT / "pcabm.json"
PINNED = "requirements-pinned.txt"
SHUTDOWN_SECONDS = 10

# The first pattern found in a failed step's output gives the reason. Errors are matched by number,
# because systems translate their words.
REASONS = {
    r"\[Errno (28|122)\]|\[WinError 112\]|os error 28": (
        "The disk is full. Free 2 GB, on this folder's disk and on that for temporary files."
    ),
    r"CERTIFICATE_VERIFY_FAILED|ssl-verification-failed": (
        "The package server's certificate was not accepted. Check this computer's date, and try a "
        "network that does not inspect connections."
    ),
    # A retry that succeeded leaves a warning too, so only the last retry and errors count.
    r"Retry\(total=0|incomplete-download|(connection|proxy)[-a-z]*-(failed|timeout)"
    r"|^(ERROR|pip\._vendor)\b.*(ConnectionPool|Connection broken)": (
        "The package server could not be reached. Check the internet connection and any proxy."
    ),
    r"enable-long-paths|\[WinError 206\]": (
        "This folder's path is too long for Windows. Move it nearer the top, such as to C:\\pcabm."
    ),
    r"\[Errno (1|13|30)\]|\[WinError (5|32)\]": (
        "There is no permission to write a file. Close any running pcabm, or move this folder to "
        "one of your own, such as Documents."
    ),
    r"DLL load failed": (
        "Windows lacks a library. Install Microsoft's Visual C++ Redistributable (x64), from "
        "https://aka.ms/vs/17/release/vc_redist.x64.exe."
    ),
    r"No module named '?(ensurepip|venv)": (
        "This Python cannot make environments. On Debian or Ubuntu, install python3-venv."
    ),
}
NOT_FOUND = r"No matching distribution found|ResolutionImpossible"
NOT_OFFERED = (
    "The package server does not offer the tested versions. If pip is set to use a mirror or a "
    "proxy, ask whoever runs it."
)
NO_WHEEL = (
    f"A package has no ready-made build (wheel) for Python {platform.python_version()} on "
    f"{sysconfig.get_platform()}. Use a 64-bit Python 3.11 to 3.14 from "
    "https://www.python.org/downloads/, and on Windows its x64 edition. A Mac needs macOS 12 or "
    "later."
)


def explain(output: str, if_not_found: str = "") -> str:
    """What to tell the user about a step that failed with this output."""
    reasons = {**REASONS, NOT_FOUND: if_not_found}
    found = (text for pattern, text in reasons.items() if re.search(pattern, output, re.MULTILINE))
    lines = [line for line in output.splitlines() if line.strip()]
    # A list of every version on offer can run to pages.
    last_words = "".join(f"\n    {line[:300]}" for line in lines[-12:])
    message = f"The installation failed. {next(found, '')}".strip()
    message += f"\n\nIt ended with:{last_words}\n\n"
    for folder in (ROOT, None):
        with contextlib.suppress(OSError):
            log = (folder or Path(tempfile.mkdtemp(prefix="pcabm-"))) / "install.log"
            log.write_text(output, encoding="utf-8")
            return f"{message}The full log is {log}. Run the same command to try again."
    return f"{output}\n{message}No log could be saved, so it is printed above."


def step(command: list[str], if_not_found: str = "") -> None:
    done = subprocess.run(
        command,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        # Through a pipe, Python would write in the locale's encoding, which may lack a letter.
        env={**os.environ, "PYTHONIOENCODING": "utf-8:backslashreplace"},
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        killed = f"\nStopped by signal {-done.returncode}." if done.returncode < 0 else ""
        sys.exit(explain(done.stdout + killed, if_not_found))


def pip_install(arguments: list[str], if_not_found: str) -> None:
    # Without wheels pip would look for a compiler, and fail with pages of its errors.
    options = ["--disable-pip-version-check", "--no-input", "--only-binary", ":all:", "-c", PINNED]
    step([PYTHON, "-m", "pip", "install", *options, *arguments], if_not_found)


def read_record() -> dict[str, str]:
    """What was last installed, and for which folder. It is empty if someone else made .venv."""
    try:
        return dict(json.loads(RECORD.read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def has_this_python() -> bool:
    """Whether .venv starts, has pip, and takes the same wheels as the Python that runs this."""
    code = (
        "import pip, sys, sysconfig; print(sys.implementation.cache_tag, sysconfig.get_platform())"
    )
    try:
        answer = subprocess.run([PYTHON, "-c", code], capture_output=True).stdout
    except OSError:
        return False
    expected = f"{sys.implementation.cache_tag} {sysconfig.get_platform()}"
    return answer.strip() == expected.encode()


def make_environment() -> None:
    # Clearing a link would empty the folder that it leads to.
    if ENVIRONMENT.is_symlink() or ENVIRONMENT.is_file():
        ENVIRONMENT.unlink()
    # Left to venv, a failure to install pip would come without its cause.
    step([sys.executable, "-m", "venv", "--clear", "--without-pip", str(ENVIRONMENT)])
    # Until an installation finishes, the record names no folder, so the next run starts afresh.
    RECORD.write_text(json.dumps({"folder": ""}), "utf-8")
    step([PYTHON, "-m", "ensurepip", "--default-pip"])


def make_path_file_relative() -> None:
    """Keep this folder's name out of the .pth file through which .venv finds the package.

    The file is written in UTF-8, but Python 3.11 reads it in the locale's encoding. With a name
    such as Zoë, it would then miss the package or fail to start.
    """
    for pattern in ("Lib/site-packages/*pcabm.pth", "lib/*/site-packages/*pcabm.pth"):
        for file in ENVIRONMENT.glob(pattern):
            file.write_text(os.path.relpath(ROOT, file.parent) + "\n", "ascii")


def install(extras: str) -> None:
    """Does nothing once the pinned versions are in place."""
    import tomllib

    declared = [
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt", PINNED)
    ]
    wanted = {"folder": str(ROOT), "versions": hashlib.sha256(b"".join(declared)).hexdigest()}
    record = read_record()
    is_sound = record.get("folder", str(ROOT)) == str(ROOT) and has_this_python()
    # An installation with extras serves the app as well.
    if is_sound and wanted.items() <= record.items() and extras in ("", record.get("extras")):
        return
    print("Setting up. The first time takes a minute or two.", flush=True)
    if not is_sound:
        make_environment()
    # An isolated build would fetch the newest backend. The backend is pure Python, so if pip
    # cannot find it, the server is at fault and not this Python.
    pip_install(tomllib.loads(declared[0].decode())["build-system"]["requires"], NOT_OFFERED)
    pip_install(["--no-build-isolation", "-e", f".{extras}"], NO_WHEEL)
    make_path_file_relative()
    # On Windows these two need libraries that neither their wheels nor Python bring along.
    step([PYTHON, "-c", "import igraph, numba"])
    RECORD.write_text(json.dumps({**wanted, "extras": extras}), "utf-8")


def run_to_end(command: list[str], cwd: Path | None = None) -> int:
    """Ctrl+C reaches the command too. ``subprocess.call`` would kill it before it had tidied up."""
    process = subprocess.Popen(command, cwd=cwd)
    # A service manager signals this process alone, which would leave the server running.
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    try:
        return process.wait()
    except KeyboardInterrupt:
        try:
            process.wait(SHUTDOWN_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.kill()
        raise


def test(arguments: list[str]) -> int:
    has_browser = any(map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if "--all" in arguments and not has_browser:
        # If this fails too, the browser tests skip and say why.
        with contextlib.suppress(subprocess.TimeoutExpired):
            subprocess.call([PYTHON, "-m", "playwright", "install", "chromium"], timeout=180)
    # The slow tests lie together, so a worker that finishes early takes some of the other's.
    workers = ["-n", "2", "--dist", "worksteal"]
    return run_to_end([PYTHON, "-m", "pytest", *workers, *arguments], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("pcabm needs Python 3.11 or newer, from https://www.python.org/downloads/.")
    is_test = arguments[:1] == ["test"]
    try:
        install("[test,lint]" if is_test else "")
    except OSError as error:
        sys.exit(explain(str(error)))
    if sys.platform == "linux":
        # In a locale such as Latin-1, threadpoolctl cannot load a library from a path with accents.
        os.environ.setdefault("PYTHONUTF8", "1")
    # If this fails, so does the first fit, with its reason.
    subprocess.call([PYTHON, "-m", "pcabm._warming"], cwd=ROOT)
    if is_test:
        return test(arguments[1:])
    return run_to_end([PYTHON, "-m", "pcabm", *arguments])


if __name__ == "__main__":
    # Ctrl+C is the usual way to stop the app, and so no error.
    with contextlib.suppress(KeyboardInterrupt):
        sys.exit(main(sys.argv[1:]))
