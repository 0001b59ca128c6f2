"""Each blow's measures: taken once, stored as a message, and kept at hand while they are in use."""

from collections import OrderedDict
from collections.abc import Generator
from typing import Any

import msgspec
import numpy as np

from ...analysis.arrays import Array
from ...analysis.gather import Wave
from ...analysis.quality.measures import Measures, measure
from ..message import Message
from ..messages.gathers import Blow, gather_of
from ..messages.review import Measured
from ..results import Results
from ..stage import Output

# Twice what one review needs.
KEPT_AT_HAND = 100


def basis_of(blow: Blow, wave: Wave | None) -> str:
    return f"{blow.basis} {wave or ''}"


class Notes:
    def __init__(self) -> None:
        self._at_hand: OrderedDict[tuple[str, str], Measures] = OrderedDict()

    def of(self, results: Results, blow: Blow, wave: Wave | None) -> Generator[Output, None, Measures | None]:
        """Yields the message to store, if the blow had to be measured. None if it has just changed or gone."""
        name = blow.key, basis_of(blow, wave)
        if name not in self._at_hand:
            header = results.header(Measured, blow.key)
            stored = results.get(Measured, blow.key) if header and header.basis == name[1] else None
            if stored is None:
                message = results.get(Blow, blow.key)
                if message is None or message.header.basis != blow.basis:
                    return None
                measures = measure(gather_of(message), wave, blow.time_zero_is_exact)
                stored = Message(Measured(key=blow.key, basis=name[1]), {"packed": pack(measures)})
                yield stored
            # Fresh measures are unpacked too, so that they are the very same after a restart.
            self._at_hand[name] = unpack(stored.arrays["packed"])
            if len(self._at_hand) > KEPT_AT_HAND:
                self._at_hand.popitem(last=False)
        self._at_hand.move_to_end(name)
        return self._at_hand[name]


def pack(measures: Measures) -> Array:
    """One array of bytes: the results file pays by the array, and there are two dozen small ones."""

    def plain(value: Any) -> Any:
        return value.item() if isinstance(value, np.generic) else (value.dtype.str, value.shape, value.tobytes())

    return np.frombuffer(msgspec.msgpack.encode(measures, enc_hook=plain), np.uint8)


def unpack(packed: Array) -> Measures:
    def array(_: type, plain: Any) -> Array:
        dtype, shape, content = plain
        return np.frombuffer(content, dtype).reshape(shape)

    return msgspec.msgpack.decode(packed.data, type=Measures, dec_hook=array)
