"""The operator's decisions: journalled first, then posted to the results."""

import threading

import msgspec

from ..analysis.errors import GroundrollError
from .board import Board
from .decision import KINDS
from .journal import DecisionMade, DecisionUndone, Journal
from .message import Message, Retraction, load_kinds
from .messages.inputs import Decided


class DecisionLog:
    def __init__(self, journal: Journal, board: Board) -> None:
        self._journal, self._board = journal, board
        self._lock = threading.Lock()
        self._last_number = 0
        for entry in journal.entries:
            if isinstance(entry, DecisionMade | DecisionUndone):
                self._post(entry)

    def decide(self, kind: str, fields: dict[str, object]) -> int:
        """Returns the decision's number."""
        load_kinds()
        try:
            decision = msgspec.convert(fields, KINDS[kind])
            # What the journal will give back must be this very decision; JSON has no NaN or infinity.
            stored = msgspec.json.decode(msgspec.json.encode(decision))
            if msgspec.convert(stored, KINDS[kind]) != decision:
                raise msgspec.ValidationError("a number is not finite")
        except (KeyError, msgspec.ValidationError) as error:
            raise GroundrollError(f"That is not a valid {kind} decision ({error}). Nothing was changed.") from error
        with self._lock:
            entry = DecisionMade(number=self._last_number + 1, kind=kind, fields=stored, text=decision.describe())
            self._journal.append(entry)
            self._post(entry)
        return entry.number

    def undo(self, number: int | None) -> int:
        """Undo a standing decision, the newest by default. Returns its number."""
        with self._lock:
            standing = [decided.number for decided in self._board.headers(Decided).values()]
            if not standing or (number is not None and number not in standing):
                missing = "There is no decision to undo" if number is None else f"No decision {number} stands"
                raise GroundrollError(f"{missing}. Nothing was changed.")
            entry = DecisionUndone(number=number or max(standing))
            self._journal.append(entry)
            self._post(entry)
        return entry.number

    def _post(self, entry: DecisionMade | DecisionUndone) -> None:
        key, self._last_number = str(entry.number), max(self._last_number, entry.number)
        if isinstance(entry, DecisionUndone):
            self._board.put(Retraction(Decided.topic, key))
            return
        decided = Decided(
            key=key, number=entry.number, kind=entry.kind, fields=entry.fields, text=entry.text, decided=entry.time
        )
        self._board.put(Message(decided))
