"""Keeps a long run's memory near what it really uses.

glibc gives each thread a heap of its own and seldom hands freed arrays back. Other systems need neither remedy.
"""

import ctypes
import platform
from functools import cache

_M_ARENA_MAX = -8


def share_heaps() -> None:
    """Call before threads are started."""
    if glibc := _glibc():
        glibc.mallopt(_M_ARENA_MAX, 2)


def return_free_memory() -> None:
    if glibc := _glibc():
        glibc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
