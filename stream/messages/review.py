"""The judge's own notes, which spare it work after a restart. Their contents are no part of the public interface."""

from typing import ClassVar

from ..message import Header


class Measured(Header, frozen=True, kw_only=True):
    """What was measured on one blow, under the blow's key. Array `packed`: bytes that only the judge reads."""

    topic: ClassVar = "measured"
    internal: ClassVar = True


class Reviewed(Header, frozen=True, kw_only=True):
    """Under a blow's key. Its `basis` names all that the verdict was reached from, so the verdict itself need
    not change when it is confirmed."""

    topic: ClassVar = "reviewed"
    internal: ClassVar = True
