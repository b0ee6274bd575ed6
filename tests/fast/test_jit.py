"""Kernels are cached, the cache follows edits in other files, and a place to write is not required."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qdsfm.fast.runtime import jit

PROGRAM = """
import importlib, qdsfm.fast
qdsfm.fast.__path__[:] = [{folder!r}]
from qdsfm.fast.runtime import jit
compilations = []
with jit.on_compile(lambda: compilations.append(1)):
    print(importlib.import_module("qdsfm.fast.outer").outer(), bool(compilations))
"""
INNER = "from qdsfm.fast.runtime.jit import helper\n@helper\ndef inner():\n    return {}\n"
OUTER = (
    "from qdsfm.fast.inner import inner\nfrom qdsfm.fast.runtime.jit import kernel\n"
    "@kernel\ndef outer():\n    return inner()\n"
)


@pytest.fixture
def folder(tmp_path):
    """A stand-in for the package folder, whose one kernel calls a helper in another file."""
    (tmp_path / "runtime").mkdir()
    shutil.copy(jit.__file__, tmp_path / "runtime")
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)
    return tmp_path


def run(folder, home):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    command = [sys.executable, "-B", "-c", PROGRAM.format(folder=str(folder))]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.strip()


def test_the_cache_is_used_until_an_imported_file_changes(folder):
    assert [run(folder, folder / "home") for _ in range(2)] == ["1 True", "1 False"]
    (folder / "inner.py").write_text(INNER.format(2))
    assert run(folder, folder / "home") == "2 True"


def test_an_install_that_cannot_be_written(folder):
    # A file in the place of a folder stops even a user who may write anywhere.
    (folder / "__pycache__").touch()
    assert [run(folder, folder / "home") for _ in range(2)] == ["1 True", "1 False"]
    assert run(folder, folder / "__pycache__") == "1 True"


def test_kernel_files_import_each_other_in_the_form_that_the_cache_follows():
    for path in Path(jit.__file__).parents[1].rglob("*.py"):
        lines = [line for line in path.read_text().splitlines() if line.startswith(("from", "import"))]
        unfollowed = [line for line in lines if "qdsfm.fast" in line and not jit._IMPORT.match(line)]
        assert not unfollowed, path.name


def test_kernels_release_the_gil():
    assert jit.kernel(test_kernels_release_the_gil).targetoptions["nogil"]


def test_no_kernel_returns_what_numba_needs_python_to_build():
    returns = set()
    for path in Path(jit.__file__).parents[1].rglob("*.py"):
        for node in ast.parse(path.read_text()).body:
            if any(ast.unparse(mark) == "kernel" for mark in getattr(node, "decorator_list", [])):
                returns |= set(re.findall(r"\w+", ast.unparse(node.returns)))
    assert "float" in returns
    assert returns <= {"None", "bool", "int", "float", "tuple", "Any"}
