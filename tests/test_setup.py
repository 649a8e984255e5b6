"""run.py keeps .venv sound, and says why an installation failed."""

import ast
import importlib.metadata
import importlib.util
import json
import os
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from reference import ROOT

PINNED = "requirements-pinned.txt"


def load(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


pin = load(ROOT / ".ci" / "pin.py")


def pins():
    header, *lines = (ROOT / PINNED).read_text("utf-8").splitlines()
    assert header == pin.HEADER.strip()
    return [Requirement(line) for line in lines]


def test_the_pinned_file_has_exact_versions_and_names_no_host():
    # An option such as --index-url is no requirement, and fails to parse.
    for pinned in pins():
        assert pinned.url is None and [part.operator for part in pinned.specifier] == ["=="]


@pytest.mark.parametrize("python", pin.PYTHONS)
@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
@pytest.mark.parametrize("machine", ["x86_64", "arm64"])
def test_the_pins_satisfy_what_is_declared(python, system, machine):
    where = {"python_version": python, "python_full_version": f"{python}.0", "sys_platform": system}
    where["platform_machine"] = machine

    def applying(requirements):
        return [r for r in requirements if not r.marker or r.marker.evaluate(where)]

    versions = {p.name: next(iter(p.specifier)).version for p in applying(pins())}
    assert len(versions) == len(applying(pins()))
    for needed in applying(map(Requirement, pin.declared())):
        version = versions.get(canonicalize_name(needed.name))
        assert version and version in needed.specifier, f"{needed}: run `python3 .ci/pin.py`"


def test_every_dependency_has_a_lower_bound_to_be_tested():
    for needed in map(Requirement, pin.dependencies()):
        # A line with a marker only caps a dependency on one system.
        assert needed.marker or ">=" in {part.operator for part in needed.specifier}, needed


def test_every_package_that_the_app_imports_is_declared():
    """The tools for testing bring packages of their own, so no other test would miss one."""
    imported = set()
    for path in [ROOT / "app.py", *ROOT.glob("pages/*.py"), *ROOT.glob("pcabm/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    declared = {canonicalize_name(Requirement(line).name) for line in pin.dependencies()}
    provided = {
        module
        for module, packages in importlib.metadata.packages_distributions().items()
        if declared & set(map(canonicalize_name, packages))
    }
    assert imported - provided - sys.stdlib_module_names == {"pcabm"}


@pytest.fixture
def clone(tmp_path):
    (folder := tmp_path / "clone").mkdir()
    for name in ("run.py", "pyproject.toml", "requirements.txt", PINNED):
        shutil.copy(ROOT / name, folder)
    return folder


def set_up(clone, extras="", fail=False):
    """Install into a real environment with a stand-in for pip, and give the steps taken."""
    run = load(clone / "run.py")
    real_step, steps = run.step, []

    def step(command, *reason):
        if command[1] == "-m":
            steps.append(command[2:])
        if command[2] == "venv":
            real_step(command)
        elif command[2] == "ensurepip":
            (next(run.ENVIRONMENT.rglob("site-packages")) / "pip.py").touch()
        elif fail:
            sys.exit("pip failed")
        elif "-e" in command:
            packages = next(run.ENVIRONMENT.rglob("site-packages"))
            (packages / "_editable_impl_pcabm.pth").write_text(str(run.ROOT), "utf-8")

    run.step = step
    run.install(extras)
    return steps


def programs(steps):
    return [step[0] for step in steps]


AFRESH = ["venv", "ensurepip", "pip", "pip"]


def test_the_pinned_versions_are_installed_once_and_nothing_is_compiled(clone):
    *_, backend, project = set_up(clone)
    for step in (backend, project):
        assert f"--only-binary :all: -c {PINNED}" in " ".join(step)
    needed = tomllib.loads((clone / "pyproject.toml").read_text("utf-8"))["build-system"]
    assert set(needed["requires"]) <= set(backend) and "--no-build-isolation" in project
    assert set_up(clone) == []
    assert set_up(clone, "[test]")[-1][-1] == ".[test]"
    assert set_up(clone, "[test]") == set_up(clone) == []


def test_changed_pins_are_installed_and_so_is_a_change_back(clone):
    set_up(clone)
    before = (clone / PINNED).read_text("utf-8")
    for text in (f"{before}six==1.16.0\n", before):
        (clone / PINNED).write_text(text, "utf-8")
        assert programs(set_up(clone)) == ["pip", "pip"]


def test_a_half_made_environment_is_made_again(clone):
    with pytest.raises(SystemExit):
        set_up(clone, fail=True)
    (debris := clone / ".venv" / "half a package").touch()
    assert programs(set_up(clone)) == AFRESH and not debris.exists()


def test_failing_to_add_the_test_tools_leaves_the_app_working(clone):
    set_up(clone)
    with pytest.raises(SystemExit):
        set_up(clone, "[test]", fail=True)
    assert set_up(clone) == []


def test_a_moved_environment_is_made_again(clone):
    set_up(clone)
    assert programs(set_up(clone.rename(clone.with_name("José's copy")))) == AFRESH


def test_the_package_is_found_in_a_folder_with_accents_in_any_locale(clone, tmp_path):
    set_up(folder := clone.rename(clone.with_name("Zoë Müller")))
    (folder / "in_the_clone.py").touch()
    command = [load(folder / "run.py").PYTHON, "-c", "import in_the_clone"]
    # The C locale is ASCII. Windows ignores it, and has a code page of its own.
    assert subprocess.call(command, cwd=tmp_path, env=os.environ | {"LC_ALL": "C"}) == 0


@pytest.mark.parametrize("damage", ["no Python", "no pip", "another Python"])
def test_an_environment_that_cannot_serve_is_made_again(clone, damage):
    set_up(clone)
    packages = next((clone / ".venv").rglob("site-packages"))
    if damage == "no Python":
        Path(load(clone / "run.py").PYTHON).unlink()
    elif damage == "no pip":
        (packages / "pip.py").unlink()
    else:
        code = "import sys; sys.implementation.cache_tag = 'cpython-39'"
        (packages / "old.pth").write_text(code, "utf-8")
    assert programs(set_up(clone)) == AFRESH
    assert set_up(clone) == []


def test_a_sound_environment_of_the_users_own_is_kept(clone):
    set_up(clone)
    (clone / ".venv" / "pcabm.json").unlink()
    assert programs(set_up(clone)) == ["pip", "pip"]
    assert json.loads((clone / ".venv" / "pcabm.json").read_bytes())["folder"] == str(clone)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_a_folder_that_venv_links_to_is_never_emptied(clone, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "thesis.tex").touch()
    (clone / ".venv").symlink_to(elsewhere)
    assert programs(set_up(clone)) == AFRESH and (elsewhere / "thesis.tex").exists()


def real_failure(clone, monkeypatch, *arguments):
    """What the user is told when the real pip, without this computer's settings, fails."""
    for name in list(os.environ):
        if name.upper().startswith("PIP_") or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    run = load(clone / "run.py")
    run.PYTHON = sys.executable
    (clone / PINNED).write_text("example==1.0\n", "utf-8")
    with pytest.raises(SystemExit) as stopped:
        run.pip_install(["--dry-run", *arguments, "example"], run.NO_WHEEL)
    message, log = stopped.value.code, clone / "install.log"
    assert str(log) in message and log.read_text("utf-8").strip().splitlines()[-1] in message
    return message


def test_no_network_is_named(clone, monkeypatch):
    # The port is ours, and nothing listens on it.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        index = f"http://127.0.0.1:{closed.getsockname()[1]}/simple"
        message = real_failure(clone, monkeypatch, "--retries", "1", "--index-url", index)
    assert "could not be reached" in message


def test_a_missing_wheel_is_named(clone, monkeypatch):
    for name in ("example-1.0-cp27-cp27m-win32.whl", "example-1.0.tar.gz"):
        (clone / name).touch()
    message = real_failure(clone, monkeypatch, "--no-index", "--find-links", str(clone))
    assert f"(wheel) for Python 3.{sys.version_info.minor}." in message


OS_ERROR = "ERROR: Could not install packages due to an OSError: "
RETRY = "WARNING: Retrying (Retry(total={}, connect=None)) after connection broken by '{}'\n"


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        (f"{OS_ERROR}[Errno 28] No space left on device", "disk is full"),
        (f"{OS_ERROR}[WinError 112] Auf dem Datenträger ist kein Platz", "disk is full"),
        (RETRY.format(4, "ReadTimeoutError") + f"{OS_ERROR}[Errno 28]", "disk is full"),
        ("Error: [Errno 13] Permission denied: '/opt/pcabm/.venv'", "no permission"),
        (f"{OS_ERROR}[WinError 5] Access is denied", "no permission"),
        (f"{OS_ERROR}[Errno 2]\nHINT: pip.pypa.io/warnings/enable-long-paths", "too long"),
        (RETRY.format(0, "[Errno 13] Permission denied"), "could not be reached"),
        (f"{OS_ERROR}HTTPSConnectionPool(port=443): Max retries exceeded", "could not be reached"),
        (RETRY.format(0, "[SSL: CERTIFICATE_VERIFY_FAILED]"), "certificate was not accepted"),
        ("ImportError: DLL load failed while importing _igraph", "Visual C++"),
        ("/usr/bin/python3: No module named ensurepip", "install python3-venv"),
        (RETRY.format(4, "ReadTimeoutError") + "No matching distribution found", "not found"),
        ("Something new went wrong", "The installation failed.\n"),
    ],
)
def test_each_cause_has_its_own_reason(clone, output, reason):
    message = load(clone / "run.py").explain(output, "It was not found.")
    assert reason in message.partition("It ended with:")[0]
    assert output.strip().splitlines()[-1] in message


def test_the_log_goes_elsewhere_when_the_folder_refuses_it(clone, tmp_path, monkeypatch):
    (clone / "install.log").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    output = "".join(f"line {number}\n" for number in range(100))
    message = load(clone / "run.py").explain(output)
    (log,) = tmp_path.glob("pcabm-*/install.log")
    assert str(log) in message and log.read_text("utf-8") == output
    assert "line 99" in message and "line 50" not in message


def test_an_incomplete_download_ends_in_a_message_and_not_a_traceback(clone):
    (clone / PINNED).unlink()
    done = subprocess.run([sys.executable, clone / "run.py"], capture_output=True, text=True)
    assert done.returncode == 1 and PINNED in done.stderr and "Traceback" not in done.stderr
