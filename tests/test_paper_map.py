"""docs/paper-map.md names code and checks that exist, and leaves out no check and no result of the paper."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

from qdsfm.verification.claims import all_claims

DOCS = Path(__file__).parents[1] / "docs"
TEXT = (DOCS / "paper-map.md").read_text(encoding="utf-8")
# Each result's heading, and what stands under it.
RESULTS = dict(re.findall(r"^### ([^\n]*)\n(.*?)(?=^##)", TEXT, re.MULTILINE | re.DOTALL))

NUMBERED = [
    *(f"({k})" for k in (*range(1, 13), 18, 30, 31)),
    *(f"Algorithm {k}" for k in range(1, 5)),
    *(f"Lemma 4.{k}" for k in (1, 2, 3)),
    *(f"Lemma B.{k}" for k in range(1, 7)),
    *(f"Lemma C.{k}" for k in (1, 2, 3)),
    *(f"Lemma D.{k}" for k in range(1, 12) if k != 7),
    *(f"Theorem {k}" for k in ("4.4", "5.1", "D.7", "E.1")),
    "Corollary 4.5",
    "Lemma E.2",
    "Table 1",
]


def definitions(node, prefix=""):
    for child in node.body:
        if isinstance(child, ast.FunctionDef | ast.ClassDef):
            yield prefix + child.name
            yield from definitions(child, f"{prefix}{child.name}.")


@cache
def defined_in(target):
    return set(definitions(ast.parse((DOCS / target).read_text(encoding="utf-8"))))


def checks_in(text):
    return set(re.findall(r"\[`(\w+)`\]\(\.\./verification/claims/", text))


@pytest.mark.parametrize(("label", "target"), sorted(set(re.findall(r"\[([^]]+)\]\(([^)]+\.py)\)", TEXT))))
def test_a_link_leads_to_what_it_names(label, target):
    assert label.strip("`") in defined_in(target)


def test_the_checks_named_are_exactly_the_claims():
    assert checks_in(TEXT) == {claim.name for claim in all_claims()}


def test_every_numbered_result_has_a_section_with_a_check():
    checked = " ".join(heading for heading, text in RESULTS.items() if checks_in(text))
    assert [place for place in NUMBERED if not re.search(re.escape(place) + r"(?!\d)", checked)] == []


def test_every_counterexample_stands_beside_its_erratum():
    counterexamples = {claim.name for claim in all_claims() if claim.counterexample}
    explained = [checks_in(text) for text in RESULTS.values() if "[Erratum](errata.md#" in text]
    assert counterexamples - set().union(*explained) == set()
