"""The `bare` decorator, for the kernels of the decoder's inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types

from hierox_spark.core.jit import kernel

F = TypeVar("F", bound=Callable[..., Any])


def bare(function: F) -> F:
    """Like `kernel`, for a function that allocates nothing and calls only others of its kind.

    numba counts references to each array that a function is given, with atomic instructions that
    cost more than a small function's own work. This turns that off, and has LLVM inline the
    function. It also takes all integers as int64, where numba would compile the function again for
    each width and each constant.
    """
    dispatcher: Any = kernel(function)
    if dispatcher is not function:  # as it is when the JIT is disabled
        dispatcher.targetoptions |= {"_nrt": False, "forceinline": True}
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: resolve([*map(_widened, given)], named)
    return cast(F, dispatcher)


def _widened(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
