"""A Sphinx extension that turns pages written for a code host into pages of the site.

- The README becomes the front page.
- A link to a Python file leads to a page with its source, at the definition that the link's text names.
- In the paper map, each reference function is printed under the first result that names it.
"""

import os
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.highlighting import PygmentsBridge
from sphinx.pycode import ModuleAnalyzer

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent

LOCAL_TARGET = re.compile(r"\]\((?!\w+:|#)([^)\s]+)\)")
PYTHON_LINK = re.compile(r"\[([^]]+)\]\((?!\w+:)([^)\s]+\.py)\)")
NUMPYDOC_SECTIONS = re.compile(r'\n\n +Parameters\n.*?(?=""")', re.DOTALL)
# The list under a result of the paper map. Its first item names the reference's code.
LIST_OF_CODE = re.compile(r"^- Reference: (.*(?:\n  .*)*)\n(?:.+\n)*", re.MULTILINE)


@cache
def definitions(path: Path) -> dict[str, tuple[int, int]]:
    """The first and last line of each function, class and method of a file."""
    tags = ModuleAnalyzer.for_file(str(path), path.stem).find_tags()
    return {name: (first, last) for name, (_, first, last) in tags.items()}


def listing(path: Path, name: str) -> str:
    """A definition as a block of Markdown, without the sections that the API reference shows."""
    first, last = definitions(path)[name]
    lines = path.read_text(encoding="utf-8").splitlines()[first - 1 : last]
    code = NUMPYDOC_SECTIONS.sub("", textwrap.dedent("\n".join(lines)))
    return f"```{{code-block}} python\n:class: listing\n\n{code}\n```\n"


def source_page(path: Path) -> str:
    return f"source/{path.relative_to(ROOT).as_posix()}"


def page_text(name: str) -> str:
    """A Markdown page of docs/. The README stands before the index, with its links made to start in docs/."""
    text = (DOCS / f"{name}.md").read_text(encoding="utf-8")
    if name != "index":
        return text
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    readme = LOCAL_TARGET.sub(
        lambda link: f"]({Path(os.path.relpath(ROOT / link[1], DOCS)).as_posix()})", readme
    )
    return f"{readme}\n{text}"


def with_listings(text: str) -> str:
    """The paper map, with the source of each reference function where it is first named."""
    shown = set()

    def add_listings(items: re.Match[str]) -> str:
        parts = [items[0]]
        for label, target in PYTHON_LINK.findall(items[1]):
            if target.startswith("../reference/") and (label, target) not in shown:
                shown.add((label, target))
                parts.append(listing(DOCS / target, label.strip("`")))
        return "\n".join(parts)

    text = LIST_OF_CODE.sub(add_listings, text)
    if not shown:
        raise ExtensionError("no list in paper-map.md begins with a link to the reference")
    return text


def link_to_source(link: re.Match[str]) -> str:
    label, path = link[1], (DOCS / link[2]).resolve()
    lines = definitions(path).get(label.strip("`"))
    anchor = f"#line-{lines[0]}" if lines else ""
    return f"[{label}]({source_page(path)}.html{anchor}){{.external}}"


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    if not (DOCS / f"{name}.md").is_file():
        return
    text = page_text(name)
    if name == "paper-map":
        text = with_listings(text)
    source[0] = PYTHON_LINK.sub(link_to_source, text)


def source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """A page for each Python file that the manual links to."""
    links = (link for page in DOCS.glob("*.md") for link in PYTHON_LINK.finditer(page_text(page.stem)))
    highlighter = PygmentsBridge("html")
    for path in sorted({(DOCS / link[2]).resolve() for link in links}):
        title = path.relative_to(ROOT).as_posix()
        code = highlighter.highlight_block(path.read_text(encoding="utf-8"), "python", linespans="line")
        body = f'<h1>{title}</h1><div class="listing">{code}</div>'
        yield source_page(path), {"title": title, "body": body}, "page.html"


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
    app.connect("html-collect-pages", source_pages)
