"""Every public name has a numpydoc docstring that agrees with its code, and whose examples run."""

import ast
import builtins
import doctest
import importlib
import inspect
import pydoc
import re
from typing import get_args, get_type_hints

import pytest
from docstrings import documented, entries, listed_errors, sections
from surface import MODULES

import pcabm
from pcabm.analysis.explore.baselines import METHODS
from pcabm.covariates.kinds import KINDS

ORDER = [
    "Parameters",
    "Attributes",
    "Returns",
    "Raises",
    "Warns",
    "See Also",
    "Notes",
    "References",
    "Examples",
]
PUBLIC = documented()
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
WITH_EXAMPLES = {
    name: value
    for name, value in (PUBLIC | {name: importlib.import_module(name) for name in MODULES}).items()
    if ">>>" in (value.__doc__ or "")
}


def each(named):
    return pytest.mark.parametrize("value", named.values(), ids=list(named))


def described(value, section):
    """The names that a section lists, each of which must have a description."""
    found = entries(value, section)
    assert all(found.values()), f"An entry under {section} has no description."
    return [name.lstrip("*") for head in found for name in head.split(" : ")[0].split(", ")]


def test_the_walk_reaches_results_their_parts_and_their_members():
    reached = {
        "fit",
        "Fitted.sizes",
        "Network.from_matrix",
        "Network.degree",
        "Ladder.fit",
        "Check",
    }
    assert reached <= {name.rpartition(":")[2] for name in PUBLIC}
    assert {pcabm.fit, pcabm.read_network, pcabm.simulate} <= set(WITH_EXAMPLES.values())


@each(PUBLIC)
def test_it_has_a_summary_and_only_numpydoc_sections(value):
    text = inspect.cleandoc(value.__doc__ or "")
    # A dataclass without a docstring is given its signature, which ends in no full stop.
    assert text.split("\n\n")[0].endswith(".")
    assert list(sections(value)) == [title for title in ORDER if title in sections(value)]
    assert not re.search(rf"^({'|'.join(ORDER)}|Args):", text, re.MULTILINE)


@each(FUNCTIONS)
def test_a_function_describes_its_arguments_result_and_errors(value):
    parameters = inspect.signature(value).parameters
    assert sorted(described(value, "Parameters")) == sorted(set(parameters) - {"self", "cls"})
    hints = get_type_hints(inspect.unwrap(value))
    assert bool(described(value, "Returns")) == (hints["return"] is not type(None))
    for head in entries(value, "Parameters"):
        name, _, kind = head.partition(" : ")
        if stated := re.search(r"default (\"\w+\"|True|False|[\d.]+)$", kind):
            assert ast.literal_eval(stated[1]) == parameters[name].default, name
        if choices := re.match(r"\{(.*?)\}", kind):
            assert set(re.findall(r'"(.*?)"', choices[1])) == set(literals(hints[name])), name

    described(value, "Raises")
    for name in re.findall(r"^\s+raise (\w+Error)\(", inspect.getsource(value), re.MULTILINE):
        error = inspect.unwrap(value).__globals__.get(name) or getattr(builtins, name)
        assert issubclass(error, listed_errors(value)), f"Raises lacks {name}."


def literals(hint):
    for part in get_args(hint):
        yield from [part] if isinstance(part, str) else literals(part)


@each(CLASSES)
def test_a_class_describes_its_attributes(value):
    fields = {name for name in get_type_hints(value) if not name.startswith("_")}
    listed = set(described(value, "Attributes"))
    assert fields <= listed <= fields | set(dir(value))


@pytest.mark.slow(except_first=True)
@each(WITH_EXAMPLES)
def test_the_examples_run_as_they_stand(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(value.__doc__, {}, "examples", None, None)
    outcome = doctest.DocTestRunner(verbose=False).run(examples)
    assert outcome.attempted and not outcome.failed


def test_help_on_fit_is_enough_to_use_it():
    shown = pydoc.render_doc(pcabm.fit, renderer=pydoc.plaintext)
    assert "degree_corrected: 'bool' = False" in shown and "doi:" in shown
    assert [kind for kind in KINDS if f"\n    ``{kind}(" not in shown] == []
    table = pcabm.fit(pcabm.datasets.karate(), ["same(club)"], k=1).coefficients
    assert [column for column in table if f"``{column}``" not in shown] == []


def test_help_on_compare_methods_names_every_method():
    assert [name for name in METHODS if f'"{name}"' not in pcabm.compare_methods.__doc__] == []
