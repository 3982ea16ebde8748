"""Every public name says what it takes and what it gives, and its examples run."""

import dataclasses
import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import ldexplorer
from tests.test_releases import MODULES

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "ldexplorer").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return {"summary": parts[0], **dict(zip(parts[1::2], parts[2::2], strict=True))}


def entries(section):
    """The names that a Parameters or Attributes section explains."""
    heads = re.findall(r"^(\S.*?)(?: :.*)?$", section, re.M)
    return {name.strip("* ") for head in heads for name in head.split(",")}


def faults(thing):
    doc = sections(thing)
    if not doc["summary"].strip():
        yield "no docstring"
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return
    signature = inspect.signature(thing)
    wanted = {name for name in signature.parameters if name != "self" and name[0] != "_"}
    explained = entries(doc.get("Parameters", ""))
    if inspect.isclass(thing):
        for base in thing.__mro__:
            explained |= entries(sections(base).get("Attributes", ""))
        is_record = dataclasses.is_dataclass(thing) or issubclass(thing, tuple)
        if not is_record and "Parameters" not in doc and "Attributes" in doc:
            wanted = set()  # only the library makes one
    elif signature.return_annotation not in (None, "None") and not doc.get("Returns"):
        yield "no Returns"
    if missing := wanted - explained:
        yield "nothing on " + ", ".join(sorted(missing))


def public(module):
    for name in module.__all__:
        thing = getattr(module, name)
        if callable(thing):
            yield name, thing
        for base in thing.__mro__ if inspect.isclass(thing) else ():
            for member, value in vars(base).items():
                is_code = inspect.isfunction(value) or "property" in type(value).__name__
                if base.__module__.startswith("ldexplorer") and member[0] != "_" and is_code:
                    yield f"{name}.{member}", value


@pytest.mark.parametrize("name", MODULES)
def test_every_public_name_gives_its_arguments_and_result(name):
    module = import_module(f"ldexplorer.{name}")
    assert [f"{name}: {fault}" for name, thing in public(module) for fault in faults(thing)] == []


@pytest.mark.parametrize("name", ldexplorer.__all__)
def test_the_main_names_have_an_example(name):
    assert ">>>" in sections(getattr(ldexplorer, name)).get("Examples", "")


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testmod(import_module(name), verbose=False)
    assert attempted
    assert not failed


def test_what_a_docstring_lacks_is_named():
    def scaled(X, by, *, copy) -> float:
        """X, scaled by a number.

        Parameters
        ----------
        X, copy : array
            Not by
        """

    assert list(faults(scaled)) == ["no Returns", "nothing on by"]
