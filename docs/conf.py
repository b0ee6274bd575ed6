"""Sphinx's settings for the manual. `make docs` builds it."""

import importlib
import logging
import sys
from pathlib import Path
from unittest.mock import MagicMock

import qdsfm

sys.path.insert(0, str(Path(__file__).parent / "site"))

# The layer's docstrings are read with a stand-in for PyTorch. Sphinx's own cannot evaluate `Tensor | None`.
sys.modules["torch"] = MagicMock(**{"nn.Module": object, "autograd.Function": object})
importlib.import_module("qdsfm.torch")
del sys.modules["torch"]

# A dependency of the theme sets the root logger to INFO, which would print every solve of the gallery.
logging.getLogger("qdsfm").setLevel(logging.WARNING)

project = "qdsfm"
release = qdsfm.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "repository",  # site/repository.py
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # It copies MathJax into the site, which then needs no network.
    "sphinx_gallery.gen_gallery",
]

myst_enable_extensions = ["attrs_inline", "dollarmath"]
myst_heading_anchors = 4
smartquotes = False

# The docstrings give types in words, and name other objects in single backquotes.
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
    "capture_repr": (),
}

html_theme = "furo"
html_title = f"qdsfm {release}"
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
