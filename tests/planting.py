"""Ways to plant a fault. Each gives a function that plants it through a `pytest.MonkeyPatch`.

Every row of `qdsfm verify` needs one. tests/verification/faults/NAME.py has those of claims module NAME,
as FAULTS = {"name of the claim": {"what is wrong": fault}}. tests/verification/test_faults.py finds them.
"""

import ast
import inspect
import textwrap

from qdsfm.model import Problem


def wraps(owner, name, spoil):
    """`owner.name` becomes spoil(the real one). A module that imported it by name keeps the real one."""
    return lambda patch: patch.setattr(owner, name, spoil(getattr(owner, name)))


def becomes(owner, name, value):
    return wraps(owner, name, lambda _: value)


def returns(owner, name, change):
    """A fault in what a function returns."""
    return wraps(owner, name, lambda real: lambda *args, **options: change(real(*args, **options)))


def takes(owner, name, change):
    """A fault in the arguments that it is given."""
    return wraps(owner, name, lambda real: lambda *args, **options: real(*change(*args, *options.values())))


def edits(function, right, wrong):
    """One piece of the text of a Python function, or of a claim, is changed for everyone who calls it."""
    function = getattr(function, "case", function)

    def plant(patch):
        source = textwrap.dedent(inspect.getsource(function))
        assert source.count(right) == 1, f"{function.__name__} must hold {right!r} once"
        tree, namespace = ast.parse(source.replace(right, wrong)), dict(function.__globals__)
        tree.body[0].decorator_list = []
        exec(compile(tree, "<fault>", "exec"), namespace)
        patch.setattr(function, "__code__", namespace[function.__name__].__code__)

    return plant


def together(*faults):
    return lambda patch: [fault(patch) for fault in faults]


def without_weights(problem, *rest):
    """For `takes`: the first argument is a problem, and loses its W."""
    return Problem(problem.a, 1.0, problem.quadratic, problem.linear, problem.lower, problem.upper), *rest
