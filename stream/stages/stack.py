"""Stacks the usable blows of each source point."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

from ... import analysis
from ..corrections import corrected, treatment
from ..discovery import import_all
from ..message import Address, Message, Retraction, fingerprint
from ..messages.gathers import Blow, Stacked, gather_arrays, gather_fields, gather_of
from ..messages.verdict import Verdict
from ..results import Results
from ..stage import Output, Stage

# A trigger taken from the waves themselves wanders by a good part of a period.
APPROXIMATE_TRIGGER_S = 0.05


class StackBlows(Stage):
    name = "stack"
    lane = "stack"
    reads = (Blow, Verdict)
    writes = (Stacked,)
    changes_at_once = 32

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._setup_of: dict[str, str] | None = None
        self._blows_of: dict[str, set[str]] = defaultdict(set)

    def warm_up(self) -> None:
        # Stages import their science late. Doing so at the first stack would hold up the second verdict.
        import_all(analysis.__name__)

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        if self._setup_of is None:
            self._setup_of = {}
            self._regroup(results, results.headers(Blow))
        touched = self._regroup(results, [key for _, key in changes])
        for done, setup in enumerate(touched):
            if len(touched) > 1:
                yield self.progress("Stacking", done, len(touched))
            with self.working_on(f"the point {setup.partition('@')[0]}"):
                yield from self._restack(results, setup)

    def settle(self, results: Results) -> Iterator[Output]:
        for setup in results.headers(Stacked):
            if not self._blows_of.get(setup):
                yield Retraction(Stacked.topic, setup)

    def _regroup(self, results: Results, keys: Collection[str]) -> list[str]:
        """Note where these blows now belong. Returns the setups that they left or joined."""
        assert self._setup_of is not None
        touched = []
        for key in keys:
            if setup := self._setup_of.pop(key, None):
                self._blows_of[setup].discard(key)
                touched.append(setup)
            if (blow := results.header(Blow, key)) and blow.state == "ready":
                self._setup_of[key] = blow.setup
                self._blows_of[blow.setup].add(key)
                touched.append(blow.setup)
        return list(dict.fromkeys(touched))

    def _restack(self, results: Results, setup: str) -> Iterator[Output]:
        from ...analysis.stacking import MAX_JITTER_S, stack_blows

        judged = [(results.header(Blow, key), results.header(Verdict, key)) for key in sorted(self._blows_of[setup])]
        members = [(blow, verdict) for blow, verdict in judged if blow and verdict and verdict.stacked]
        if not members:
            yield Retraction(Stacked.topic, setup)
            return
        basis = fingerprint([(blow.basis, treatment(verdict)) for blow, verdict in members])
        if (stored := results.header(Stacked, setup)) and stored.basis == basis:
            return
        gathers = []
        for blow, verdict in members:
            message = results.get(Blow, blow.key)
            if message is None or message.header.basis != blow.basis or blow.setup != setup:
                return  # it has just changed, and that change is on its way here
            gathers.append(corrected(gather_of(message), verdict))
        is_exact = all(blow.time_zero_is_exact for blow, _ in members)
        stack = stack_blows(gathers, MAX_JITTER_S if is_exact else APPROXIMATE_TRIGGER_S)
        header = Stacked(
            key=setup,
            basis=basis,
            point=members[0][0].point,
            setup=setup,
            time_zero_is_exact=is_exact,
            members=tuple(blow.key for blow, _ in members),
            shifts_s=tuple(stack.shifts_s.tolist()),
            weights=tuple(stack.weights.tolist()),
            **gather_fields(stack.gather),
        )
        agreement = {"fold": stack.fold, "scatter": stack.scatter, "power": stack.power, "scatter_hz": stack.bands_hz}
        yield Message(header, gather_arrays(stack.gather) | agreement)
