"""A driver and a recorder over real sockets on loopback."""

import contextlib
import hashlib
import threading

import msgspec
import pytest
import zmq

from groundroll.acquire import link
from groundroll.acquire import publisher as publisher_module
from groundroll.acquire.driver import Delivery, Driver
from groundroll.acquire.keys import DriverKeys, driver_keys, make_keys, recorder_keys
from groundroll.acquire.publisher import Publisher
from groundroll.acquire.sockets import open_socket
from groundroll.analysis.errors import GroundrollError
from groundroll.stream import recorder as recorder_module
from groundroll.stream.journal import Journal
from groundroll.stream.messages.health import DriverHealth
from groundroll.stream.messages.inputs import Arrival
from groundroll.stream.owner import Owner

ANY_PORT = link.Endpoint("127.0.0.1", 0)


class ListDriver(Driver):
    name = "list"

    def __init__(self, *names):
        self.waiting, self.acknowledged, self.known = list(names), [], None

    def resume(self, stamps):
        self.known = stamps

    def poll(self):
        while self.waiting:
            if isinstance(name := self.waiting.pop(0), Exception):
                raise name
            yield Delivery(name, name.encode() * 1000, stamp="s")
            self.acknowledged.append(name)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(publisher_module, "ANSWER_WITHIN_S", 0.5)
    monkeypatch.setattr(publisher_module, "RETRY_AFTER_S", 0.05)


@pytest.fixture
def owner(tmp_path):
    with Owner(tmp_path / "survey", stages=[]) as owner:
        yield owner


@contextlib.contextmanager
def sending(driver, address, keys=None):
    said = []
    publisher = Publisher(driver, address, keys, said.append)
    thread = threading.Thread(target=publisher.run)
    thread.start()
    try:
        yield said
    finally:
        publisher.stop()
        thread.join()


def test_either_end_can_restart_and_nothing_is_lost_or_doubled(tmp_path, wait_until):
    driver = ListDriver("1.dat")
    with Owner(tmp_path, stages=[]) as first, sending(driver, address := first.receive(ANY_PORT)) as said:
        wait_until(lambda: driver.acknowledged)
        first.close()
        driver.waiting.append("2.dat")
        wait_until(lambda: any("No answer" in line for line in said))
        assert driver.acknowledged == ["1.dat"]
        with Owner(tmp_path, stages=[]) as second:
            second.receive(address)
            wait_until(lambda: len(driver.acknowledged) == 2)
            with sending(again := ListDriver("2.dat", "3.dat"), address):
                wait_until(lambda: len(again.acknowledged) == 2)
    assert again.known == {"1.dat": "s", "2.dat": "s"}
    assert [entry.name for entry in Journal(first.folder.journal).entries] == ["1.dat", "2.dat", "3.dat"]


def test_nothing_is_acknowledged_while_the_disk_is_full(owner, monkeypatch, wait_until):
    def full(path, content):
        raise OSError(28, "No space left on device")

    driver = ListDriver("1.dat")
    with monkeypatch.context() as patch:
        patch.setattr(recorder_module, "write_durably", full)
        with sending(driver, owner.receive(ANY_PORT)) as said:
            wait_until(lambda: any("No space left" in line for line in said))
            assert not driver.acknowledged
            patch.undo()
            wait_until(lambda: driver.acknowledged)
    assert list(owner.results.headers(Arrival)) == ["1.dat"]


def test_a_driver_that_raises_is_reported_and_polled_again(owner, wait_until):
    heard = []
    owner.results.listeners.append(heard.append)
    owner.attach(driver := ListDriver(RuntimeError("cable"), "1.dat"))
    wait_until(lambda: driver.acknowledged)
    statuses = [m.header for m in heard if isinstance(getattr(m, "header", None), DriverHealth)]
    assert any("cable" in status.text and not status.healthy for status in statuses)


def test_only_a_listed_key_gets_in(owner, tmp_path, wait_until):
    for folder in ("ours", "theirs"):
        make_keys(tmp_path / folder)
    ours, theirs = driver_keys(tmp_path / "ours"), driver_keys(tmp_path / "theirs")
    address = owner.receive(ANY_PORT, recorder_keys(tmp_path / "ours"))
    for keys in (None, theirs, DriverKeys(theirs.public, theirs.secret, ours.recorder)):
        with sending(ListDriver("stranger.dat"), address, keys) as said:
            wait_until(lambda: any("No answer" in line for line in said))
    with sending(driver := ListDriver("1.dat"), address, ours):
        wait_until(lambda: driver.acknowledged)
    assert list(owner.results.headers(Arrival)) == ["1.dat"]


@pytest.mark.parametrize("text", ["0.0.0.0:5550", "*:5550", "laptop:5550"])
def test_any_address_but_loopback_needs_keys(text):
    with pytest.raises(GroundrollError, match="needs keys"):
        link.Endpoint.parse(text).require_keys(has_keys=False)


def test_malformed_messages_are_refused_and_recording_goes_on(owner):
    def ask(*frames):
        socket.send_multipart(frames)
        return msgspec.msgpack.decode(socket.recv_multipart()[1], type=link.Answer)

    offer = msgspec.msgpack.encode(link.Offer(name="../../1.dat", sha256=hashlib.sha256(b"shot").hexdigest()))
    with open_socket(zmq.DEALER) as socket:
        socket.rcvtimeo = 60_000
        socket.connect(owner.receive(ANY_PORT).url)
        for frames in ([b""], [link.VERSION, b"\xc1", b""], [b"other", offer, b"shot"], [link.VERSION, offer, b"shoo"]):
            assert isinstance(ask(*frames), link.Refused)
        assert not owner.results.headers(Arrival)
        assert isinstance(ask(link.VERSION, offer, b"shot"), link.Acknowledged)
    assert (owner.folder.originals / "1.dat").read_bytes() == b"shot"
