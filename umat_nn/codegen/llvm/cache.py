"""Kernels that compile when they are needed, and are kept on disk between processes.

Most runs are over before an optimised kernel would pay for its compilation. So a kernel starts as a
draft, which compiles in a third of the time, runs up to twice as long and gives the same bits. It is
optimised once it has work enough.

An entry is one file: a checksum, then machine code. It is written aside and moved into place whole,
so processes that start together never see half of one. Whatever goes wrong with the cache, the
kernel is compiled for this process.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from time import perf_counter

from ...support.files import atomic, cache_folder
from ...support.sharing import BUSY, replaced
from . import machine
from .machine import DRAFT, OPTIMISED

CHECKSUM = hashlib.sha256().digest_size

# What makes a kernel worth optimising: the points of one call, or the seconds of all in its draft.
MANY_POINTS, PATIENCE = 20_000, 1.0


class Tiered:
    """A kernel that replaces its draft by optimised code."""

    def __init__(self, name: str, source: Callable[[], str]) -> None:
        self._source, self._seconds = source, 0.0
        self._entries = {level: f"{name}.{level}" for level in (DRAFT, OPTIMISED)}
        self._loaded: dict[int, machine.Kernel] = {}
        if code := _read(self._entries[OPTIMISED]):
            self._loaded[OPTIMISED] = machine.loaded(code)

    def __call__(self, first: int, end: int, arrays: tuple) -> int:
        if optimised := self._loaded.get(OPTIMISED):
            return optimised(first, end, arrays)
        if end - first >= MANY_POINTS or self._seconds >= PATIENCE:
            return self._at(OPTIMISED)(first, end, arrays)
        draft, start = self._at(DRAFT), perf_counter()
        result = draft(first, end, arrays)
        self._seconds += perf_counter() - start
        return result

    def _at(self, level: int) -> machine.Kernel:
        if level not in self._loaded:
            with BUSY:
                if level not in self._loaded:
                    entry = self._entries[level]
                    code = _read(entry) or _build(entry, self._source(), level)
                    self._loaded[level] = machine.loaded(code)
        return self._loaded[level]


@contextmanager
def without_drafts() -> Iterator[None]:
    """For timings, which must hold neither a draft nor a second compilation."""
    with replaced(sys.modules[__name__], "PATIENCE", 0):
        yield


_kernels: dict[str, Tiered] = {}


def compiled(key: str, source: Callable[[], str]) -> machine.Kernel:
    """The kernel with the text ``source()``. ``key`` must change whenever that text would."""
    if key not in _kernels:
        with BUSY:
            name = hashlib.sha256((_generator() + machine.identity() + key).encode()).hexdigest()
            _kernels.setdefault(key, Tiered(name[:32], source))
    return _kernels[key]


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _read(name: str) -> bytes | None:
    try:
        content = (cache_folder("kernels") / name).read_bytes()
    except (OSError, RuntimeError):  # the second where the user has no home folder
        return None
    checksum, code = content[:CHECKSUM], content[CHECKSUM:]
    return code if checksum == _checksum(name, code) else None


def _build(name: str, text: str, level: int) -> bytes:
    code = machine.machine_code(text, level)
    with suppress(OSError, RuntimeError), atomic(cache_folder("kernels") / name) as scratch:
        scratch.write_bytes(_checksum(name, code) + code)
    return code


@cache
def _generator() -> str:
    """A digest of the source that writes kernels."""
    package = Path(__file__).parents[2]
    folders = ("codegen", "laws/derive", "networks", "solvers", "wrappers")
    sources = sorted(path for folder in folders for path in (package / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
