"""The manual's code runs, its links lead somewhere, and it names the whole public surface."""

import doctest
import inspect
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import qdsfm

ROOT = Path(__file__).parents[1]
MODULES = (qdsfm, qdsfm.cuts, qdsfm.datasets, qdsfm.reference, qdsfm.verification)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/verification.md"])
def test_the_code_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```python\n(.*?)```", text(ROOT / page), re.DOTALL), {}
    for block in blocks:
        if not block.startswith("import torch"):  # tests/layer runs that one.
            exec(compile(block, page, "exec"), names)
    assert names["result"].converged


def test_the_tour_prints_what_it_shows():
    with np.printoptions():
        outcome = doctest.testfile(str(ROOT / "docs/tour.md"), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted) == (0, text(ROOT / "docs/tour.md").count("\n>>> "))


def public_objects():
    """The package, its public modules, and every public name in them."""
    found = {"qdsfm": qdsfm}
    for module in MODULES:
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return found


def test_the_examples_of_every_public_docstring_print_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, ran = doctest.DocTestRunner(verbose=False), set()
    for name, thing in public_objects().items():
        # A class brings its methods. A module's names are in the list already.
        finder = doctest.DocTestFinder(recurse=isinstance(thing, type))
        for examples in finder.find(thing, name, globs={}):
            with np.printoptions():
                if runner.run(examples).attempted:
                    ran.add(examples.name)
    assert runner.failures == 0
    top_level = {f"qdsfm.{name}" for name in qdsfm.__all__ if not inspect.ismodule(getattr(qdsfm, name))}
    assert {*top_level, "qdsfm", "qdsfm.Edges.grid", "qdsfm.cuts.theta"} - ran == set()


def test_the_tours_pictures_can_be_drawn_again(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["tour.py", str(tmp_path)])
    with np.printoptions():
        runpy.run_path(str(ROOT / "docs/figures/tour.py"), run_name="__main__")
    shown = re.findall(r"figures/(\w+\.png)", text(ROOT / "docs/tour.md"))
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(shown) != []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    listed = {"index.md", *re.findall(r"\(docs/([\w-]+\.md)\)", text(PAGES[0]))}
    assert {page.name for page in PAGES[1:]} - listed == set()


def test_the_api_reference_has_every_public_name():
    shown = set()
    for page in (ROOT / "docs/reference").glob("*.rst"):
        for module in re.findall(r"currentmodule:: (\S+)", text(page)):
            shown |= {f"{module}.{name}" for name in re.findall(r"\.\. auto\w+:: (\w+)", text(page))}
    public = {name for name, thing in public_objects().items() if not inspect.ismodule(thing)}
    assert {*public, "qdsfm.torch.Layer"} - shown == set()


@pytest.mark.parametrize(
    "name", [name for name, thing in public_objects().items() if inspect.isfunction(thing)]
)
def test_a_public_function_describes_its_parameters(name):
    function = public_objects()[name]
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    headings = re.findall(r"^\S[^:\n]*", section, re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(headings))) == set(inspect.signature(function).parameters)
