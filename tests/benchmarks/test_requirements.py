"""A benchmark is skipped on a commit that lacks what it needs, and never on this one."""

import ast
from pathlib import Path

import pytest

from asv_benchmarks import requirements
from asv_benchmarks.requirements import require_api, require_module


@pytest.mark.parametrize(
    "ask",
    [
        lambda: require_api("nothing"),
        lambda: require_api("solve", "nothing"),
        lambda: require_module("qdsfm.fast.nothing"),
    ],
)
def test_what_is_missing_skips(ask):
    with pytest.raises(NotImplementedError, match="nothing"):
        ask()


def test_this_commit_has_all_that_the_suite_asks_of_the_library():
    asked = []
    for path in Path(requirements.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(ast.Name("require_api"), arguments):
                    require_api(*map(ast.literal_eval, arguments))
                    asked.append(arguments[0].value)
                case ast.Call(ast.Name("require_module"), [ast.Constant(name)]) if name.startswith("qdsfm"):
                    require_module(name)
                    asked.append(name)
    assert {"local_cluster", "qdsfm.fast.projections"} <= set(asked)
