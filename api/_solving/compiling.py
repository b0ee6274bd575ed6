"""What the rest of the package may know of Numba's compiler. Importing this imports Numba."""

from qdsfm.fast.runtime.jit import clock, compiling, on_compile

__all__ = ["clock", "compiling", "on_compile"]
