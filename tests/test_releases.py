"""What a release made public stays. Each file in releases/ lists it, and is never written again.

0.1.0-constructors.json holds the two constructors that 0.1.0.json left out.

For a new release: python -m tests.test_releases > tests/releases/VERSION.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
from importlib import import_module
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
import pytest

import ldexplorer
from ldexplorer.cli import main
from ldexplorer.tables import Features, Limits, prepare
from ldexplorer.ui import Explorer
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.lesson import lessons
from ldexplorer.ui.state.serialising import read_query

MODULES = [
    "analysis",
    "clustering",
    "datasets",
    "engine",
    "metrics",
    "plots",
    "studies",
    "tables",
    "ui",
]
RECORDS = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).with_name("releases").glob("*.json"))
}
RELEASES = [pytest.param(record, id=name) for name, record in RECORDS.items() if "flags" in record]


def arguments_of(thing):
    """As written in a definition, with no annotations. None for what is not called."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return None
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature(bare))[1:-1].replace("<factory>", "...")


def members_of(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("ldexplorer")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith("_"))


def public_names():
    names = {}
    for module in map(import_module, ["ldexplorer", *(f"ldexplorer.{name}" for name in MODULES)]):
        for name in module.__all__:
            thing, name = getattr(module, name), f"{module.__name__}.{name}"
            names[name] = arguments_of(thing)
            if inspect.isclass(thing) and module is not ldexplorer:
                for member in members_of(thing):
                    names[f"{name}.{member}"] = arguments_of(getattr(thing, member, None))
    return names


def instances():
    """Objects whose attributes their class does not list."""
    X = np.arange(8.0).reshape(4, 2)
    model = ldexplorer.LocalDepthClustering(q=0.5, s=2).fit(X)
    return {"model": model, "engine": ldexplorer.DepthEngine(X)}


def flags():
    """Each command's flags, with whether they take a value."""
    found = {}
    for command in ("serve", "cluster", "study"):
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([command, "--help"])
        for entry in re.findall(r"^  (-\S+(?: \S+)*)", text.getvalue(), re.M):
            spellings = entry.split(", ")
            found |= {f"{command} {one.split()[0]}": " " in spellings[-1] for one in spellings}
    return found


def settings():
    """Each setting of a link and of `explore`, with its kind and its choices or bounds."""
    named = {"tool": TOOLS, "lesson": lessons()}
    return {
        name: {
            "kind": next(k.__name__ for k in type(p).__mro__ if k.__module__.startswith("param")),
            "choices": list(getattr(p, "objects", named.get(name, []))),
            "bounds": getattr(p, "bounds", None),
        }
        for name, p in Explorer.param.objects().items()
    }


def breaks(old, new):
    """Whether some call that suited the arguments `old` is refused by `new`, or means otherwise."""
    old, new = (
        inspect.signature(eval(f"lambda {text}: 0", {"Limits": Limits, "inf": np.inf})).parameters
        for text in (old, new)
    )
    for at, was in enumerate(old.values()):
        now = new.get(was.name)
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            is_kept = was.kind in [p.kind for p in new.values()]
        else:
            is_kept = now is not None and was.default in (was.empty, now.default)
            if is_kept and was.kind != was.KEYWORD_ONLY:
                is_kept = now.kind == was.kind and list(new)[at] == was.name
        if not is_kept:
            return True
    added = [p for p in new.values() if p.name not in old]
    return any(p.default is p.empty and "VAR" not in p.kind.name for p in added)


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_takes_its_released_arguments(release):
    now = public_names()
    assert [name for name in release["names"] if name not in now] == []
    called = {name: old for name, old in release["names"].items() if old is not None}
    assert [name for name, old in called.items() if breaks(old, now[name])] == []


def public_part(arguments):
    """Arguments with a leading underscore take objects that only ldexplorer can make."""
    return re.sub(r", _\w+(=[^,]+)?", "", arguments)


@pytest.mark.parametrize("version", [name for name in RECORDS if "flags" in RECORDS[name]])
def test_every_constructor_takes_its_released_arguments(version):
    for module in MODULES:
        import_module(f"ldexplorer.{module}")
    later = RECORDS.get(f"{version}-constructors", {})
    for name, old in (RECORDS[version]["names"] | later).items():
        module, _, last = name.rpartition(".")
        kind = getattr(sys.modules.get(module), last, None)
        if inspect.isclass(kind) and not issubclass(kind, Exception):
            assert old is not None, f"{name} has no record"
            assert not breaks(public_part(old), public_part(arguments_of(kind))), name


def test_features_are_made_by_hand_as_in_both_releases():
    original = np.array([[1.0, 10.0], [3.0, 30.0], [5.0, 20.0]])
    center, spread = np.array([3.0, 20.0]), np.array([2.0, 10.0])
    X, rows = (original - center) / spread, np.arange(3)
    first = {"X": X, "columns": ["a", "b"], "rows": rows, "scale": "standard", "notes": ()}
    features = Features(**first, original=original, center=center, spread=spread)
    assert features.original is original
    assert features.to_original(X).tolist() == original.tolist()
    assert features.to_scaled(original).tolist() == X.tolist()
    assert features.apply({"b": [30.0], "a": [1.0]})[0].tolist() == [[-1, 1]]
    assert dataclasses.replace(features, notes=("x",)).original is original

    made = prepare({"a": original[:, 0], "b": original[:, 1]}, scale="standard")
    second = re.findall(r"\w+", RECORDS["0.2.0"]["names"]["ldexplorer.tables.Features"])
    again = Features(**{name: vars(made)[name] for name in second})
    assert again.original.tolist() == original.tolist()


@pytest.mark.parametrize("release", RELEASES)
def test_every_attribute_is_still_there(release):
    for kind, thing in instances().items():
        assert [name for name in release["attributes"][kind] if not hasattr(thing, name)] == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_is_still_taken(release):
    assert release["flags"].items() - flags().items() == set()


@pytest.mark.parametrize("release", RELEASES)
def test_every_setting_takes_its_released_values(release):
    now = settings()
    for name, old in release["settings"].items():
        assert now[name]["kind"] == old["kind"], name
        assert set(now[name]["choices"]) >= set(old["choices"]), name
        if old["bounds"]:
            (low, high), (old_low, old_high) = now[name]["bounds"], old["bounds"]
            assert low <= old_low, name
            assert high is None or high >= (old_high or np.inf), name


def test_a_link_with_every_released_setting_is_read_whole():
    link = (
        "data=fountain&n=500&seed=3&columns=x1,x2&classes=cluster&scale=none&exact=1&q=0.1&s=20"
        "&r=0.1&depth=skeleton&beta=1.5&prominence=2&n_clusters=3&min_cluster_size=4&axes=columns"
        "&x=x2&y=x1&slice=0&layers=points,modes&window=-1,1,-2,2&probe=0,0.5&level=0.5&band=1"
        "&truth=true&taus=0.5,1&left=spherical&right=hdbscan&multiples=0&tool=tune&lesson=q"
        "&theme=dark&present=1&controls=0"
    )
    arguments = parse_qs(link)
    values, notes = read_query({name: [text.encode()] for name, (text,) in arguments.items()})
    assert notes == []
    assert values.keys() == arguments.keys()
    assert values["window"] == (-1, 1, -2, 2)
    assert values["layers"] == ["points", "modes"]


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        ("X, q=1, s=2, *, r=3, more=4", False),
        ("X, q=1, s=2, r=3", False),
        ("X, s=2, q=1, *, r=3", True),
        ("X, q=1, *, s=2, r=3", True),
        ("X, q=1, s=2", True),
        ("X, q=1, s=2, *, r=0", True),
        ("X, q=1, s=2, *, r=3, more", True),
    ],
)
def test_a_change_of_arguments_is_judged(new, is_broken):
    assert breaks("X, q=1, s=2, *, r=3", new) == is_broken


if __name__ == "__main__":
    attributes = {
        kind: [name for name in dir(thing) if not name.startswith("_")]
        for kind, thing in instances().items()
    }
    attributes["model"] += ["density_", "depth_", "parent_"]  # hidden from dir, as they are lazy
    listed = {"names": public_names(), "attributes": attributes, "flags": flags()}
    print(json.dumps(listed | {"settings": settings()}, indent=1))
