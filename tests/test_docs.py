"""The manual's code runs, its links lead somewhere, and it names the whole public surface."""

import doctest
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
    assert ran >= {"qdsfm", "qdsfm.solve", "qdsfm.Problem", "qdsfm.Edges.grid", "qdsfm.cuts.theta"}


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
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text(PAGES[0])] == []


def test_the_api_page_has_every_public_name():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", text(ROOT / "docs/api.md")))))
    assert {name for module in MODULES for name in module.__all__} - words == set()
