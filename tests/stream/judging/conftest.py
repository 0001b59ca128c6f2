"""A crew whose blows go straight onto a board."""

import msgspec
import numpy as np
import pytest

from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.board import Board
from groundroll.stream.message import Address, Message, Retraction, fingerprint
from groundroll.stream.messages.gathers import Blow, gather_arrays, gather_fields
from groundroll.stream.messages.inputs import Decided
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.stages.advice import Advise
from groundroll.stream.stages.judge import Judge
from groundroll.stream.stages.stack import StackBlows


class Crew:
    """24 geophones at 2 m from x = 0. The stages follow each change as they do in `live`."""

    def __init__(self, snr_db=20, pretrigger_s=0.1, receivers=None, **changes):
        recorder = Recorder(dt_s=0.001, listen_s=0.7, pretrigger_s=pretrigger_s, gain_db=0)
        receivers = 2.0 * np.arange(24) if receivers is None else receivers
        self.survey = Survey(Ground(), receivers, recorder=recorder).replace(**changes).with_snr(snr_db, 15)
        self.board, self.stages, self.count = Board(), [Judge(), StackBlows(), Advise()], 0
        self.news, self._told = [], dict.fromkeys(self.stages, 0)
        self.board.listeners.append(self.news.append)

    def shot(self, x, *faults):
        self.count += 1
        return self.survey.shoot(x, faults, seed=self.count)

    def hit(self, x, *faults):
        """Returns the verdict that the crew is given at once."""
        return self.save(self.shot(x, *faults).gather)

    def save(self, gather, **fields):
        key, point = f"{len(self.board.headers(Blow)) + 1}.dat", "{:.2f},{:.2f}".format(*gather.geometry.source)
        basis = fingerprint(key, gather.samples, gather.geometry.source)
        header = Blow(
            key=key, file=key, basis=basis, point=point, setup=f"{point}@a", **gather_fields(gather), **fields
        )
        self.put(Message(header, gather_arrays(gather)))
        return self.board.header(Verdict, key)

    def decide(self, decision):
        number, fields = len(self.news), msgspec.to_builtins(decision)
        self.put(
            Message(Decided(key=str(number), number=number, kind=decision.kind, fields=fields, text="", decided=""))
        )
        return number

    def undo(self, number):
        self.put(Retraction(Decided.topic, str(number)))

    def put(self, *outputs, settle=False):
        for output in outputs:
            self.board.put(output)
        for stage in self.stages:
            fresh, self._told[stage] = self.news[self._told[stage] :], len(self.news)
            named = [getattr(each, "header", each) for each in fresh]
            topics = {kind.topic for kind in stage.reads}
            changes = list(dict.fromkeys(Address(each.topic, each.key) for each in named if each.topic in topics))
            for output in stage.update(self.board, changes):
                self.board.put(output)
            for output in stage.settle(self.board) if settle else ():
                self.board.put(output)

    def settled(self, kind=Verdict):
        self.put(settle=True)
        return self.board.headers(kind)


@pytest.fixture
def make_crew():
    return Crew


@pytest.fixture
def crew():
    return Crew()
