"""Runs a driver and sends what it delivers, again and again until the recorder has it on disk."""

import hashlib
import itertools
import threading
import time
from collections.abc import Callable

import msgspec
import zmq

from ..analysis.errors import GroundrollError
from . import link
from .driver import Delivery, Driver, DriverStatus
from .keys import DriverKeys
from .record import MAX_RECORD_BYTES
from .sockets import Socket, open_socket

ANSWER_WITHIN_S = 3.0
# A poor field network; a large file is given the time that it would take there.
SLOWEST_BYTES_PER_S = 200_000
RETRY_AFTER_S = 1.0
# The last status is repeated this often, so that either end notices when the other is gone or new.
STATUS_EVERY_S = 2.0


class _Stopping(Exception):
    pass


class Publisher:
    """`say` is told, in the crew's words, of each file sent and of each change in the link."""

    def __init__(
        self,
        driver: Driver,
        recorder: link.Endpoint,
        keys: DriverKeys | None = None,
        say: Callable[[str], None] = lambda text: None,
    ) -> None:
        recorder.require_keys(keys is not None)
        self._driver, self._recorder, self._keys, self._say = driver, recorder, keys, say
        self._stopping = threading.Event()
        self._ids = itertools.count(1)
        self._socket: Socket | None = None
        self._trouble = ""
        self._status = DriverStatus(True, f"{driver.name}: waiting for shots")
        self._status_due = 0.0

    def run(self) -> None:
        """Returns soon after `stop`. What was not acknowledged by then is still with the instrument."""
        try:
            welcome = self._insist(link.Hello())
            self._driver.resume(welcome.stamps if isinstance(welcome, link.Welcome) else {})
            while not self._stopping.is_set():
                self._poll()
                if time.monotonic() >= self._status_due:
                    self._send_status(self._status)
                self._stopping.wait(self._driver.poll_interval_s)
        except _Stopping:
            pass
        finally:
            self._disconnect()
            self._driver.close()

    def stop(self) -> None:
        self._stopping.set()

    def _poll(self) -> None:
        try:
            for item in self._driver.poll():
                if isinstance(item, Delivery):
                    self._send(item)
                else:
                    self._send_status(item)
                if self._stopping.is_set():
                    raise _Stopping
        except _Stopping:
            raise
        except Exception as error:  # a driver may be anyone's code, and must not end the run
            cause = str(error) if isinstance(error, GroundrollError) else f"{type(error).__name__}: {error}"
            before = self._status
            self._send_status(DriverStatus(False, f"{self._driver.name} failed and is being tried again ({cause})"))
            self._status = before
            self._stopping.wait(RETRY_AFTER_S)

    def _send(self, delivery: Delivery) -> None:
        if len(delivery.content) > MAX_RECORD_BYTES:
            limit = f"the limit of {MAX_RECORD_BYTES // 2**20} MB a record"
            self._send_status(DriverStatus(False, f"{delivery.name} is over {limit}, and was left where it is."))
            return
        offer = link.Offer(
            name=delivery.name.encode(errors="replace").decode(),
            sha256=hashlib.sha256(delivery.content).hexdigest(),
            stamp=delivery.stamp,
            origin=delivery.origin.encode(errors="replace").decode(),
            keep_only=delivery.keep_only,
        )
        answer = self._insist(offer, delivery.content)
        self._say(answer.text if isinstance(answer, link.Refused) else f"{offer.name} sent and stored")

    def _send_status(self, status: DriverStatus) -> None:
        if (status.healthy, status.text) != (self._status.healthy, self._status.text):
            self._say(status.text)
        self._status, self._status_due = status, time.monotonic() + STATUS_EVERY_S
        noise = tuple(map(float, status.noise))
        self._ask(link.Status(driver=self._driver.name, healthy=status.healthy, text=status.text, noise=noise))

    def _insist(self, question: link.Question, content: bytes = b"") -> link.Answer:
        while True:
            answer = self._ask(question, content)
            if isinstance(answer, link.Refused) and answer.try_again:
                self._note_trouble(answer.text)
                self._stopping.wait(RETRY_AFTER_S)
            elif answer is not None:
                return answer

    def _ask(self, question: link.Question, content: bytes = b"") -> link.Answer | None:
        """The answer, or None when none came in time."""
        question = msgspec.structs.replace(question, id=next(self._ids))
        socket = self._socket = self._socket or self._connect()
        socket.send_multipart([link.VERSION, msgspec.msgpack.encode(question), content], copy=False)
        deadline = time.monotonic() + ANSWER_WITHIN_S + len(content) / SLOWEST_BYTES_PER_S
        while time.monotonic() < deadline:
            if socket.poll(100) and (answer := _decoded(socket.recv_multipart())) and answer.id == question.id:
                if not isinstance(answer, link.Refused):
                    self._note_trouble("")
                return answer
            if self._stopping.is_set():
                raise _Stopping
        self._disconnect()  # and with it the unanswered question, so that none pile up
        check = (
            "the address and the keys are right" if self._keys else "the address is right, and whether it needs --keys"
        )
        self._note_trouble(
            f"No answer from the recorder at {self._recorder}. Files wait here until it answers. "
            f"Check that `groundroll live --receive` runs there and that {check}."
        )
        return None

    def _note_trouble(self, text: str) -> None:
        if text != self._trouble:
            self._trouble = text
            self._say(text or "The recorder answers again.")

    def _connect(self) -> Socket:
        socket = open_socket(zmq.DEALER)
        socket.ipv6 = ":" in self._recorder.host
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey = self._keys.public, self._keys.secret
            socket.curve_serverkey = self._keys.recorder
        try:
            socket.connect(self._recorder.url)
        except zmq.ZMQError as error:
            socket.close()
            raise GroundrollError(f"{self._recorder} is not an address ({error}). Nothing was sent.") from error
        return socket

    def _disconnect(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


def _decoded(frames: list[bytes]) -> link.Answer | None:
    try:
        answer: link.Answer = msgspec.msgpack.decode(frames[1], type=link.Answer)
    except (IndexError, msgspec.DecodeError):
        return None
    return answer
