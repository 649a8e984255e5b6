"""The quick tests run by default, and ``--all`` adds the slow ones."""

import os

import pytest

# The workers already fill the cores. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

LEFT_OUT = pytest.StashKey[int]()


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the browser and other slow tests")


def uses_browser(item):
    return "browser" in item.fixturenames


def quick_and_slow(items):
    quick, slow, seen = [], [], set()
    for item in items:
        marker, test = item.get_closest_marker("slow"), item.nodeid.partition("[")[0]
        is_spared = marker is None or (marker.kwargs.get("except_first") and test not in seen)
        (quick if is_spared and not uses_browser(item) else slow).append(item)
        seen.add(test)
    return quick, slow


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("--all"):
        # The longest come first, so that no worker is left alone with one of them at the end.
        items.sort(key=uses_browser, reverse=True)
        return
    items[:], slow = quick_and_slow(items)
    config.hook.pytest_deselected(items=slow)
    config.stash[LEFT_OUT] = len(slow)
    if hasattr(config, "workeroutput"):
        config.workeroutput["left out"] = len(slow)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """In a parallel run only the workers collect, and one that crashed reports nothing."""
    if left_out := getattr(node, "workeroutput", {}).get("left out"):
        node.config.stash[LEFT_OUT] = left_out


def pytest_terminal_summary(terminalreporter, config):
    if left_out := config.stash.get(LEFT_OUT, 0):
        terminalreporter.write_line(
            f"Browser and other slow tests left out: {left_out}. "
            "To include them: python3 run.py test --all",
            yellow=True,
        )


def pytest_make_parametrize_id(val, argname):
    # Parallel workers must agree on every test's name, and the bytes of an archive or a
    # workbook hold the time at which it was made.
    return argname if isinstance(val, bytes) else None
