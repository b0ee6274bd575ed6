"""Lets the kernels call a user's Numba-compiled F by its address, so that they need not be compiled again."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from qdsfm.model.arrays import Mask

# chain(order, n, values): values[k] = F(the first k + 1 places of order), for k < n − 1.
_CHAIN = types.void(types.CPointer(types.uint32), types.int64, types.CPointer(types.float64))


def chain_address(F: Callable[[Mask], float]) -> int | None:
    """The address of machine code for F's chain, or None if F needs the interpreter."""
    chain = _compile_chain(F) if is_jitted(F) else None
    return None if chain is None else int(chain.address)


# The cache also keeps each address alive.
@cache
def _compile_chain(F: Callable[[Mask], float]) -> Any:
    def chain(order: Any, n: int, values: Any) -> None:
        inside, mask = np.empty(n, np.bool_), np.empty(n, np.bool_)
        for k in range(n):
            inside[k] = False
        for k in range(n - 1):
            inside[order[k]] = True
            for j in range(n):  # F may write to its argument.
                mask[j] = inside[j]
            try:
                values[k] = F(mask)
            except Exception:
                values[k] = np.nan  # The interpreter will call F on this set, and so raise the same error.

    try:
        return numba.cfunc(_CHAIN)(chain)
    except NumbaError:
        return None


@intrinsic  # type: ignore[untyped-decorator]
def call_chain(_: Any, address: Any, order: Any, n: Any, values: Any) -> Any:
    """Call the chain at `address` from a kernel. The two arrays are given by their addresses too."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        word, pointer = ir.IntType(64), ir.IntType(8).as_pointer()
        signature = ir.FunctionType(ir.VoidType(), [pointer, word, pointer])
        code, order, n, values = arguments
        function = builder.inttoptr(code, signature.as_pointer())
        builder.call(function, [builder.inttoptr(order, pointer), n, builder.inttoptr(values, pointer)])
        return context.get_dummy_value()

    return types.void(types.int64, types.uintp, types.int64, types.uintp), generate
