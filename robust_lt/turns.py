"""Calls from several threads take turns, since they share solvers and the kernels' buffers."""

import functools
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Given = ParamSpec("Given")
Returned = TypeVar("Returned")
_turn = threading.RLock()


def in_turn(function: Callable[Given, Returned]) -> Callable[Given, Returned]:
    """Make a function hold one lock that all such functions share, so that threads take turns.

    Whatever a user's thread can enter needs this, since even checking a case evaluates kernels.
    """

    @functools.wraps(function)
    def guarded(*args: Given.args, **kwargs: Given.kwargs) -> Returned:
        with _turn:
            return function(*args, **kwargs)

    return guarded
