"""What differs between Windows, macOS and Linux: launchers, encodings, signals and timers."""

import ast
import io
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest
from reference import ROOT
from sample_jobs import has_ended, until

from pcabm.cli import main
from pcabm.ui.server import hosting

IS_WINDOWS = sys.platform == "win32"
LAUNCHERS = ["start-windows.bat"] if IS_WINDOWS else ["start-macos.command", "start-linux.sh"]
WITH_SOURCES = {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, ROOT / "tests"]))}
needs_shell = pytest.mark.skipif(IS_WINDOWS, reason="Windows does not run the shell scripts")


@pytest.fixture
def folder(tmp_path):
    """The launchers, beside a run.py that notes its arguments and exits with the last."""
    folder = tmp_path / "Zoë Müller (1)"
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    for name in LAUNCHERS:
        shutil.copy(ROOT / name, folder)
    code = "import sys; open('started', 'w').write(str(sys.argv[1:])); sys.exit(int(sys.argv[-1]))"
    (folder / "run.py").write_text(code, "utf-8")
    return folder


def launch(launcher, *arguments, stdin=subprocess.DEVNULL, **environment):
    """Start it from another folder, as a double click does."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.Popen(
        # cmd.exe would drop the quotes from a path with brackets, if the command began with it.
        ["cmd", "/c", "call", launcher, *arguments] if IS_WINDOWS else [launcher, *arguments],
        cwd=launcher.parents[1],
        env=os.environ | {"PATH": path, "DISPLAY": "", "WAYLAND_DISPLAY": ""} | environment,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def outcome(process):
    printed, _ = process.communicate(timeout=90)
    return process.returncode, printed.decode(errors="replace")


def programs_in(folder, **scripts):
    """A search path with only ``dirname`` and these shell scripts."""
    (programs := folder / "programs").mkdir()
    (programs / "dirname").symlink_to(shutil.which("dirname"))
    for name, script in scripts.items():
        (programs / name).write_text(f"#!/bin/sh\n{script}\n", "utf-8")
        (programs / name).chmod(0o755)
    return str(programs)


def test_each_launcher_has_its_systems_line_endings():
    batch = (ROOT / "start-windows.bat").read_bytes()
    assert batch.isascii() and batch.count(b"\n") == batch.count(b"\r\n")
    for name in ("start-macos.command", "start-linux.sh", "scripts/launch.sh"):
        assert b"\r" not in (ROOT / name).read_bytes()


@pytest.mark.parametrize("name", LAUNCHERS)
def test_a_launcher_starts_the_app_and_says_when_that_fails(folder, name):
    assert outcome(launch(folder / name, "two words", "0")) == (0, "")
    assert (folder / "started").read_bytes() == b"['two words', '0']"
    status, printed = outcome(launch(folder / name, "3"))
    assert status == 1 and "pcabm has stopped" in printed


def test_a_launcher_says_where_to_get_python(folder):
    # The check of the version ends with 1 in a Python that is too old.
    path = str(folder) if IS_WINDOWS else programs_in(folder, python3="exit 1")
    status, printed = outcome(launch(folder / LAUNCHERS[-1], PATH=path))
    assert status == 1 and "3.11 or newer" in printed and "python.org" in printed
    assert not (folder / "started").exists()


@needs_shell
def test_after_an_error_the_window_stays_until_enter_is_pressed(folder):
    keyboard, terminal = os.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal, "rb") as stdin:
        process = launch(folder / "start-macos.command", "3", stdin=stdin)
        printed = b""
        while b"Press Enter" not in printed:
            printed += (more := process.stdout.read1())
            assert more, printed
        assert process.poll() is None
        keys.write(b"\n")
        assert outcome(process)[0] == 1


@needs_shell
def test_on_a_linux_desktop_the_launcher_opens_a_terminal(folder):
    path = programs_in(folder, konsole='printf "%s\\n" "$@"')
    _, printed = outcome(launch(folder / "start-linux.sh", PATH=path, DISPLAY="desktop"))
    assert printed.splitlines() == ["-e", "/bin/sh", str(folder / "start-linux.sh")]


@pytest.mark.parametrize(("system", "microseconds"), [("win32", 1000), ("linux", 300)])
def test_threads_switch_no_faster_than_the_system_can_wait(monkeypatch, system, microseconds):
    asked = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "setswitchinterval", asked.append)
        patch.setattr(sys, "platform", system)
        hosting.set_switch_interval(0.0003)
    assert asked == [pytest.approx(microseconds / 1e6)]


def test_the_command_prints_names_that_the_output_cannot_encode(tmp_path, monkeypatch):
    names = [f"{name}{number}" for name in ("Zoë", "李") for number in range(4)]
    rows = [f"{a},{b}" for a in names for b in names if a < b and a[0] == b[0]]
    ties = tmp_path / "Zoë 李.csv"
    ties.write_text("\n".join(["from,to", *rows, "Zoë0,李0"]), "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp437", write_through=True))
    assert main(["fit", str(ties), "-k", "2"]) == 0
    assert "Zoë \\u674e" in sys.stdout.buffer.getvalue().decode("cp437")


def uses_default_encoding(call):
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if "encoding" in keywords:
        return False
    if name in ("run", "Popen", "check_output"):
        return "text" in keywords
    if name == "open" and isinstance(call.func, ast.Name):
        return not any("b" in str(getattr(mode, "value", "")) for mode in call.args[1:2])
    is_method = isinstance(call.func, ast.Attribute)
    return is_method and (name, len(call.args)) in [("read_text", 0), ("write_text", 1)]


def test_no_text_is_read_or_written_in_the_locales_encoding():
    """On Windows that is a code page, such as cp1252. Ruff's rule misses most calls on paths."""
    patterns = ("*.py", ".ci/*.py", "pages/*.py", "pcabm/**/*.py")
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for pattern in patterns
        for path in ROOT.glob(pattern)
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and uses_default_encoding(node)
    ]
    assert found == []


@pytest.mark.slow
def test_python_exits_only_after_a_layout_that_is_being_prefetched():
    code = """
import threading, time
from pcabm.ui.server import cache
slot = cache._Slot()
cache._slot_for = lambda key: slot
started = threading.Event()
def layout():
    started.set()
    threading.main_thread().join()
    time.sleep(0.5)
    print("finished")
cache.prefetch("layout", layout)
started.wait()
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, timeout=90)
    assert printed.strip() == b"finished"


SERVER = """
import functools, pathlib, sys, sample_jobs
from pcabm.cli import main
from pcabm.ui.server import hosting
work = functools.partial(sample_jobs.held, pathlib.Path("never"), listens=False)
job = hosting.pool().submit(work, 1, "Ann")
sample_jobs.until(lambda: job.message.isdigit())
main(sys.argv[1:])
"""
# A test run that was started in the background would pass on that it ignores the signal.
RUN = """
import contextlib, signal, sys, run
signal.signal(signal.SIGINT, signal.default_int_handler)
with contextlib.suppress(KeyboardInterrupt):
    run.run_to_end([sys.executable, "-c", *sys.argv[1:]])
"""


def answers(port):
    with closing(HTTPConnection("127.0.0.1", port, timeout=90)) as client, suppress(OSError):
        client.request("GET", "/_stcore/health")
        return client.getresponse().status == 200
    return False


@pytest.mark.skipif(IS_WINDOWS, reason="Windows can only send Ctrl+C to the whole test run")
@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("how", ["Ctrl+C", "kill"])
def test_stopping_ends_the_server_and_a_busy_worker_cleanly(how, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = [f"--server.port={port}", "--server.headless=true"]
    with subprocess.Popen(
        [sys.executable, "-c", RUN, SERVER, *options],
        cwd=tmp_path,
        env=os.environ | WITH_SOURCES,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as terminal:
        try:
            until(lambda: terminal.poll() is not None or answers(port))
            started = psutil.Process(terminal.pid).children(recursive=True)
        finally:
            if how == "kill":
                terminal.terminate()
            else:
                os.killpg(terminal.pid, signal.SIGINT)
        _, errors = terminal.communicate(timeout=90)
    assert len(started) >= 2 and until(lambda: all(has_ended(one.pid) for one in started))
    assert b"Traceback" not in errors and b"leaked" not in errors
