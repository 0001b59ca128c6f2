"""How a method hands out its work, so that the caller can spread it, show its progress and resume it."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..arrays import Array
from ..kernels import Mapper

T = TypeVar("T")
Part: TypeAlias = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Batch:
    """Independent calls of a module-level function, one for each tuple of arguments. `text` says what they do."""

    text: str
    function: Callable[..., Part]
    arguments: Sequence[tuple[Any, ...]]

    def call(self, index: int) -> tuple[Callable[..., Part], tuple[Any, ...]]:
        """What `perform` takes."""
        return self.function, self.arguments[index]


# A method yields batches, is sent each one's parts, and returns its result.
Work: TypeAlias = Generator[Batch, list[Part], T]


def perform(call: tuple[Callable[..., Part], tuple[Any, ...]]) -> Part:
    return call[0](*call[1])


def finish(work: Work[T], mapper: Mapper = map) -> T:
    """Do all the work and return its result, which does not depend on the mapper."""
    try:
        batch = next(work)
        while True:
            batch = work.send(list(mapper(perform, map(batch.call, range(len(batch.arguments))))))
    except StopIteration as end:
        result: T = end.value
        return result


def chunks(count: int, size: int) -> list[slice]:
    return [slice(first, first + size) for first in range(0, count, size)]


def gathered(parts: Sequence[Part]) -> dict[str, Array]:
    """The parts' arrays, joined along their first axis."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
