"""The recorder's end of the link from a driver."""

import hashlib
import threading
import time

import msgspec
import zmq
from zmq.auth.thread import ThreadAuthenticator

from ..acquire import link
from ..acquire.driver import Delivery
from ..acquire.keys import RecorderKeys
from ..acquire.record import MAX_CHANNELS, MAX_RECORD_BYTES
from ..analysis.errors import GroundrollError
from .board import Board
from .message import Message
from .messages.health import DriverHealth
from .recorder import NotStored, Recorder

# A driver reports every two seconds; a large file on a slow link can keep it busy for longer.
SILENT_AFTER_S = 15.0
MAX_DRIVERS = 32
MAX_TEXT = 1000


class _AllowList:
    def __init__(self, keys: RecorderKeys) -> None:
        self._allowed = keys.allowed

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self._allowed


class Intake:
    """Stores each offered file, then acknowledges it."""

    def __init__(self, recorder: Recorder, board: Board, at: link.Endpoint, keys: RecorderKeys | None = None) -> None:
        at.require_keys(keys is not None)
        self._recorder, self._board = recorder, board
        self._heard: dict[str, float] = {}
        self._stopping = threading.Event()
        # An authenticator governs a whole context, so each intake has its own.
        self._context = zmq.Context()
        self._authenticator: ThreadAuthenticator | None = None
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.linger, self._socket.ipv6 = 0, ":" in at.host
        self._socket.maxmsgsize, self._socket.rcvhwm = MAX_RECORD_BYTES + 1024, 4
        if keys:
            self._require(keys)
        try:
            self._socket.bind(at.url)
        except zmq.ZMQError as error:
            self._release()
            raise GroundrollError(
                f"Cannot listen at {at}: {zmq.strerror(error.errno or 0)}. The survey is safe. "
                "Use one of this computer's own addresses, and a port that is free."
            ) from error
        self.endpoint = link.Endpoint(
            at.host, int(self._socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        )
        self._thread = threading.Thread(target=self._serve, name="intake", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Finishes storing the file in hand."""
        self._stopping.set()
        self._thread.join()

    def _require(self, keys: RecorderKeys) -> None:
        # Without an authenticator, CURVE lets in any client that knows the recorder's public key.
        self._authenticator = ThreadAuthenticator(self._context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback(credentials_provider=_AllowList(keys))
        self._socket.curve_publickey, self._socket.curve_secretkey = keys.public, keys.secret
        self._socket.curve_server = True

    def _release(self) -> None:
        self._socket.close()
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()

    def _serve(self) -> None:
        try:
            while not self._stopping.is_set():
                if self._socket.poll(200):
                    sender, *frames = self._socket.recv_multipart()
                    self._socket.send_multipart([sender, link.VERSION, msgspec.msgpack.encode(self._answer(frames))])
                self._notice_silence()
        finally:
            self._release()

    def _answer(self, frames: list[bytes]) -> link.Answer:
        try:
            version, header, content = frames
            question = msgspec.msgpack.decode(header, type=link.Question)
        except (ValueError, msgspec.DecodeError, RecursionError):
            return link.Refused(text="The recorder cannot read that message.", try_again=False)
        if version != link.VERSION:
            text = "The recorder is another version of Groundroll. Files wait here. Install the same on both computers."
            return link.Refused(id=question.id, text=text, try_again=True)
        if isinstance(question, link.Hello):
            return link.Welcome(id=question.id, stamps=self._recorder.stamps())
        if isinstance(question, link.Offer):
            return self._store(question, content)
        self._note_status(question)
        return link.Acknowledged(id=question.id)

    def _store(self, offer: link.Offer, content: bytes) -> link.Answer:
        if hashlib.sha256(content).hexdigest() != offer.sha256:
            return link.Refused(
                id=offer.id, text=f"{offer.name} was damaged on the way; sending it again.", try_again=True
            )
        stamp, origin = offer.stamp[:MAX_TEXT], offer.origin[:MAX_TEXT]
        try:
            self._recorder.record(Delivery(offer.name, content, stamp=stamp, origin=origin, keep_only=offer.keep_only))
        except NotStored as error:
            return link.Refused(id=offer.id, text=str(error), try_again=True)
        return link.Acknowledged(id=offer.id)

    def _note_status(self, status: link.Status) -> None:
        name = status.driver[:MAX_TEXT]
        if name in self._heard or len(self._heard) < MAX_DRIVERS:
            self._heard[name] = time.monotonic()
            noise = status.noise[:MAX_CHANNELS]
            self._board.put(
                Message(DriverHealth(key=name, healthy=status.healthy, text=status.text[:MAX_TEXT], noise=noise))
            )

    def _notice_silence(self) -> None:
        for name, heard in list(self._heard.items()):
            if time.monotonic() - heard > SILENT_AFTER_S:
                del self._heard[name]
                text = (
                    f"No word from {name}. Its files wait with the instrument. Check the cable and that it still runs."
                )
                self._board.put(Message(DriverHealth(key=name, healthy=False, text=text)))
