"""The manual as a site: `make docs`. The README is its first page, and its Manual the menu."""

import re
from importlib import import_module
from pathlib import Path

from sphinx.util import logging

from ldexplorer import __version__
from ldexplorer.cli import main

project = "ldexplorer"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "data/README.md", "docs/**.md", "docs/**.rst"]
myst_heading_anchors = 3

# `name` in a docstring links to that name where it is public, and is plain code otherwise.
default_role = "py:obj"
add_module_names = False
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"  # it uses the reader's own fonts, and fetches nothing
html_title = project
html_copy_source = html_show_copyright = html_show_sphinx = False
html_show_search_summary = False  # a page opened as a file may not read the others


def add_menu(_app, name, source):
    """A section of the menu for each row of the README's last table. Other pages fail the build."""
    if name == root_doc:
        manual = source[0].partition("\n## Manual\n")[2]
        for title, links in re.findall(r"^\| (\w.*?) \| (\[.*) \|$", manual, re.M):
            pages = "\n".join(re.findall(r"\]\(([^)#]+)\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n{pages}\n```\n"


def hide_arguments(_app, what, _name, thing, *_):
    """A class whose docstring has no Parameters is made only by the library."""
    return ("", None) if what == "class" and "Parameters\n" not in thing.__doc__ else None


def require_every_name(_app, env):
    python = env.get_domain("py")
    for module in python.modules:
        for name in import_module(module).__all__:
            if f"{module}.{name}" not in python.objects and not name.isupper():
                logging.getLogger(__name__).warning(f"The reference lacks {module}.{name}.")


def add_index(app, _error):
    page = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text(page, encoding="utf-8")


def link_course(_app, name, source):
    """The course exists only in the built site, so only there is it a link."""
    if name == "docs/teaching":
        link = '<a href="../course/index.html">this copy of it</a>'
        source[0] = source[0].replace("a copy in `build/site/course`", link)


def add_course(app, error):
    if error is None and main(["course", "-o", str(Path(app.outdir, "course"))]):
        raise RuntimeError("The course could not be written.")


def setup(app):
    app.connect("source-read", link_course)
    app.connect("build-finished", add_course)
    app.connect("source-read", add_menu)
    app.connect("autodoc-process-signature", hide_arguments)
    app.connect("env-check-consistency", require_every_name)
    app.connect("build-finished", add_index)
