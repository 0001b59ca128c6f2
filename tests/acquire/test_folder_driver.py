"""The folder driver, on a clock that the test moves."""

import os

import numpy as np
import pytest

from groundroll.acquire.driver import Delivery, DriverStatus
from groundroll.acquire.drivers import files
from groundroll.acquire.drivers.folder import SETTLED_PER_POLL, FolderDriver
from groundroll.acquire.formats.seg2 import write_seg2
from groundroll.acquire.record import Record


def shot(seed):
    return write_seg2(Record(np.random.default_rng(seed).normal(size=(4, 200)).astype(np.float32), 0.001))


class Watch:
    def __init__(self, folder):
        self.now, self.folder, self.status = 0.0, folder, None
        self.driver = FolderDriver(folder, clock=lambda: self.now)

    def after(self, seconds=0.0):
        self.now += seconds
        items = list(self.driver.poll())
        self.status = next((item for item in reversed(items) if isinstance(item, DriverStatus)), self.status)
        self.deliveries = [item for item in items if isinstance(item, Delivery)]
        return {item.name: item.content for item in self.deliveries}

    def save(self, name, content):
        (self.folder / name).write_bytes(content)
        self.now += 1.0


@pytest.fixture
def watch(tmp_path):
    (tmp_path / "share").mkdir()
    return Watch(tmp_path / "share")


def test_whole_files_come_at_once_in_natural_order_and_once_only(watch):
    for number in (10, 2, 1):
        watch.save(f"{number}.dat", shot(number))
    assert list(watch.after().items()) == [(f"{number}.dat", shot(number)) for number in (1, 2, 10)]
    assert not any(watch.after(1.0) for _ in range(6))


def test_a_file_is_waited_for_while_it_is_written(watch):
    for size in (0, 1, 40, 5000, len(shot(1)) - 4):
        watch.save("1.dat", shot(1)[:size])
        assert not watch.after() and not watch.after(1.5)
    watch.save("1.dat", shot(1))
    assert watch.after() == {"1.dat": shot(1)}


def test_a_file_that_stays_cut_is_delivered_and_again_when_completed(watch):
    watch.save("shot", shot(1)[:-100])
    watch.save("2.dat", shot(2))
    assert list(watch.after()) == ["2.dat"]
    assert watch.after(4.0) == {"shot": shot(1)[:-100]}
    assert not watch.after(60.0)
    watch.save("shot", shot(1))
    assert watch.after() == {"shot": shot(1)}


def test_a_preallocated_file_ends_whole_even_if_its_time_never_changes(watch):
    def fill(size):
        (path := watch.folder / "1.dat").write_bytes(shot(1)[:size].ljust(len(shot(1)), b"\0"))
        os.utime(path, ns=(0, 0))

    fill(0)
    assert not watch.after()
    fill(len(shot(1)) - 400)
    assert not watch.after(3.0)
    fill(len(shot(1)))
    assert watch.after(0.1) == {"1.dat": shot(1)}


def test_a_rewritten_file_is_taken_again(watch):
    watch.save("1.dat", shot(1))
    assert watch.after() and not watch.after(10.0)
    watch.save("1.dat", shot(2))
    os.utime(watch.folder / "1.dat", (1e9, 1e9))
    assert watch.after() == {"1.dat": shot(2)}


def test_other_files_are_passed_over_but_a_ruined_record_is_not(watch):
    watch.save("survey.log", b"File 1 saved\n")
    watch.save("3.dat.part", shot(3))
    watch.save("._1.dat", shot(1))
    watch.save("4.dat", b"\xff" * 9000)
    (watch.folder / "5.dat").mkdir()
    assert not watch.after() and list(watch.after(5.0)) == ["4.dat"] and watch.status.healthy


def test_a_share_that_vanishes_and_returns_loses_and_repeats_nothing(watch):
    watch.save("1.dat", shot(1))
    watch.save("2.dat", shot(2)[:5000])
    assert list(watch.after()) == ["1.dat"]
    away = watch.folder.rename(watch.folder.with_name("away"))
    assert not watch.after(30.0) and not watch.status.healthy and "safe" in watch.status.text
    (away / "2.dat").write_bytes(shot(2))
    (away / "3.dat").write_bytes(shot(3))
    watch.folder.mkdir()  # the bare mount point
    assert not watch.after(30.0)
    watch.folder.rmdir()
    away.rename(watch.folder)
    assert watch.after(30.0) == {"2.dat": shot(2), "3.dat": shot(3)} and watch.status.healthy


def test_a_restart_skips_what_the_recorder_holds(watch):
    watch.save("1.dat", shot(1))
    watch.after()
    watch.save("2.dat", shot(2))
    again = Watch(watch.folder)
    again.driver.resume({delivery.name: delivery.stamp for delivery in watch.deliveries})
    assert list(again.after()) == ["2.dat"]


def test_a_locked_file_is_reported_and_taken_when_it_is_free(watch, monkeypatch):
    def locked(path):
        raise PermissionError

    watch.save("1.dat", shot(1))
    with monkeypatch.context() as patch:
        patch.setattr("groundroll.acquire.drivers.folder.read_if_record", locked)
        assert not watch.after() and not watch.after(20.0) and "1.dat cannot be opened" in watch.status.text
    assert watch.after() and not watch.after() and watch.status.healthy


def test_a_file_past_the_limit_is_named_and_not_read(watch):
    with (watch.folder / "huge.sg2").open("wb") as file:
        file.truncate(files.MAX_RECORD_BYTES + 2**20)
    assert not watch.after() and not watch.after(5.0) and "513 MB; the limit is 512 MB" in watch.status.text


def test_an_idle_poll_looks_at_few_of_many_files(watch, monkeypatch):
    for number in range(400):
        watch.save(f"{number}.txt", b"-")
    watch.after()
    watch.after(5.0)
    looked, stat = [], os.stat
    monkeypatch.setattr(os, "stat", lambda path, **options: looked.append(path) or stat(path, **options))
    watch.after()
    assert 0 < len(looked) <= SETTLED_PER_POLL + 1
