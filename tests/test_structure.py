"""The rules of docs/development.md that import-linter cannot state, checked on the syntax trees."""

import ast
import re
import sys
import tomllib
from collections import defaultdict
from importlib import import_module
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHIMS = "ldexplorer.ui._shims"
# Private names of Panel and Bokeh are used in one guarded file, and those of numba in another.
GUARDED = (SHIMS, "ldexplorer._base.kernel_cache")
# Public in spite of the underscore: those of named tuples, os, Dask's frames and IPython.
DOCUMENTED = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}
DOCUMENTED |= {"_exit", "_meta", "_repr_html_", "_repr_mimebundle_"}


class Module:
    def __init__(self, path, text):
        self.path, self.tree = path, ast.parse(text)
        self.all_nodes = list(ast.walk(self.tree))
        self.name = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        self.package = path.rpartition("/")[0].replace("/", ".")

    def nodes(self, *kinds):
        return [node for node in self.all_nodes if isinstance(node, kinds)]

    def imports(self):
        """Each imported module or name in full, with its line."""
        for node in self.nodes(ast.Import, ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                yield start + alias.name, node.lineno


def read(folder):
    return [
        Module(path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8"))
        for path in sorted((ROOT / folder).rglob("*.py"))
    ]


SOURCE, TESTS = read("ldexplorer"), read("tests")


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in DOCUMENTED


def private_imports(modules):
    """What has a leading underscore is for the package that holds it, and for those inside it.

    The tests may also use the shims, the plain-named modules of a private package, and the private
    modules of the package that their folder is named after.
    """
    for module in modules:
        for name, line in module.imports():
            parts = name.split(".")
            for at in (at for at, part in enumerate(parts) if at and is_private(part)):
                holder = parts[:at] if ROOT.joinpath(*parts[:at]).is_dir() else parts[: at - 1]
                inside = bool(holder) and module.package.split(".")[: len(holder)] == holder
                is_face = module.name.startswith("tests") and (
                    ROOT.joinpath(*parts[: at + 1]).is_dir()
                    or parts[at] == "_shims"
                    or (
                        ROOT.joinpath(*parts[:at]).is_dir()
                        and module.name.split(".")[1] == parts[1]
                    )
                )
                if not (inside or is_face or module.name == SHIMS):
                    yield f"{module.path}:{line} imports {name}"


def defined_in(tree):
    """The names that classes and modules define, and the attributes that are set on `self`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] if ast.unparse(node.value) in ("self", "cls") else []


def attributes_used(module):
    for node in module.nodes(ast.Attribute, ast.Call):
        if isinstance(node, ast.Attribute):
            yield node.attr, node.lineno
        elif getattr(node.func, "id", "") in ("getattr", "hasattr", "setattr"):
            for word in node.args[1:2]:
                if isinstance(word, ast.Constant) and isinstance(word.value, str):
                    yield word.value, node.lineno


def foreign_attributes(modules):
    """Uses of a private attribute that nothing in the user's own package defines."""
    own = defaultdict(set)
    modules = [module for module in modules if module.name not in GUARDED]
    for module in modules:
        own[module.package].update(defined_in(module.tree))
    for module in modules:
        for name, line in attributes_used(module):
            if is_private(name) and name not in own[module.package]:
                yield f"{module.path}:{line} uses {name}"


def private_overrides(module, namespace):
    """Private names that a class defines over those of its Panel or Bokeh bases."""
    for node in module.tree.body:
        if isinstance(node, ast.ClassDef):
            for base in namespace[node.name].__mro__[1:]:
                if base.__module__.startswith(("panel", "bokeh")):
                    for name in filter(is_private, set(defined_in(node)) & set(vars(base))):
                        yield f"{module.path}:{node.lineno} overrides {base.__name__}.{name}"


def unused_offers(modules):
    """Names that an interface imports, and that neither it nor another package uses."""
    used = {name for module in modules for name, _ in module.imports()}
    interfaces = (".internal", "ldexplorer.spaces")
    for module in (m for m in modules if m.name.endswith(interfaces)):
        own = {node.id for node in module.nodes(ast.Name)}
        for source, line in module.imports():
            name = source.rpartition(".")[2]
            if name not in own and f"{module.name}.{name}" not in used:
                yield f"{module.path}:{line} offers {name}"


def test_all_that_a_package_offers_to_those_above_is_used():
    assert list(unused_offers(SOURCE)) == []


def test_no_package_imports_what_is_private_to_another():
    assert list(private_imports(SOURCE + TESTS)) == []


def test_no_package_uses_a_private_attribute_of_another():
    assert list(foreign_attributes(SOURCE + TESTS)) == []


def test_only_the_shims_override_private_names_of_panel_and_bokeh():
    views = [m for m in SOURCE if m.name.startswith("ldexplorer.ui.") and m.name != SHIMS]
    assert [f for m in views for f in private_overrides(m, vars(import_module(m.name)))] == []


def test_the_declared_dependencies_are_those_imported():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]

    def plain(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    owners = packages_distributions()
    tops = {name.split(".")[0] for module in SOURCE for name, _ in module.imports()}
    tops -= {"ldexplorer", *sys.stdlib_module_names}
    imported = {plain(owners.get(top, [top])[0]) for top in tops}
    optional = {
        plain(r) for extra in ("dask", "spss") for r in project["optional-dependencies"][extra]
    }
    assert imported - optional == set(map(plain, project["dependencies"]))


@pytest.mark.parametrize(
    ("check", "path", "text"),
    [
        (private_imports, "ldexplorer/cli/_a.py", "from ldexplorer.engine._core import Core"),
        (private_imports, "ldexplorer/cli/_a.py", "from ldexplorer._base.pool import _POOL"),
        (private_imports, "ldexplorer/cli/_a.py", "import ldexplorer.tables._shared.table"),
        (
            private_imports,
            "ldexplorer/tables/writing/_a.py",
            "import ldexplorer.tables.reading._frames",
        ),
        (private_imports, "ldexplorer/ui/shell/a.py", "from panel.io.document import _WRITE_MSGS"),
        (private_imports, "tests/test_a.py", "from ldexplorer.engine import _core"),
        (unused_offers, "ldexplorer/engine/internal.py", "from ldexplorer.engine._b import Grid"),
        (foreign_attributes, "ldexplorer/cli/_a.py", "model._result"),
        (foreign_attributes, "ldexplorer/cli/_a.py", "getattr(model, '_result')"),
        (foreign_attributes, "ldexplorer/ui/shell/a.py", "pane._models = {}"),
    ],
)
def test_a_breach_is_caught(check, path, text):
    others = [Module("ldexplorer/engine/_b.py", "class Grid:\n    _result = None")]
    assert [path in breach for breach in check([*others, Module(path, text)])] == [True]


def test_an_override_is_caught():
    text, namespace = "import panel\nclass Mine(panel.Column):\n    _rename = {}", {}
    exec(text, namespace)
    assert list(private_overrides(Module("ldexplorer/ui/a.py", text), namespace))
