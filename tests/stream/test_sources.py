"""Continuous data to shots: from files, from a watched folder, over SeedLink, and by every trigger."""

import argparse
import threading
import time
from dataclasses import replace

import numpy as np
import obspy
import pytest
import serial
from obspy.clients.seedlink.easyseedlink import EasySeedLinkClient

from groundroll.acquire.driver import Delivery, DriverStatus
from groundroll.acquire.drivers import continuous_files
from groundroll.acquire.drivers.folder import FolderDriver
from groundroll.acquire.drivers.seedlink import SeedLinkDriver
from groundroll.acquire.drivers.seedlink_client import parse_streams
from groundroll.acquire.formats.continuous import Channel, Piece, Timeline, read_pieces
from groundroll.acquire.formats.seg2 import read_seg2
from groundroll.acquire.record import Record
from groundroll.acquire.triggers.cutter import zero_s_of
from groundroll.acquire.triggers.serial_contact import SerialContact
from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.sweeps import make_sweep
from groundroll.hardware_sim.servers.digitiser import Digitiser, serve_files
from groundroll.hardware_sim.servers.seedlink import SeedLinkServer
from groundroll.hardware_sim.servers.serial_line import SerialLine
from groundroll.stream.settings import Settings
from groundroll.stream.settings.sweep import SweepSettings
from groundroll.stream.settings.trigger import TriggerSettings
from groundroll.stream.sources import add_driver_arguments, cutting_of, deliveries_from, drivers_from

START_S, DT_S = 1.7e9, 0.004
TIMES_S = DT_S * np.arange(5000)
BLOWS_S = np.array([3.0, 7.5013, 10.1, 16.0027])
TRAVEL_S = 0.04 + 0.02 * np.arange(6)


def ricker(times_s):
    return (1 - 2 * (np.pi * 25 * times_s) ** 2) * np.exp(-((np.pi * 25 * times_s) ** 2))


def sweep(times_s):
    return make_sweep(times_s, 10, 80, 2.0, 0.1, "linear")


def recording(wave=ricker, blows_s=BLOWS_S, auxiliary=None):
    """Six geophones with an offset and a swell; a footstep beside the first; perhaps one more channel."""
    traces = np.random.default_rng(0).normal(size=(7, len(TIMES_S))) + 5000 + 30 * np.sin(TIMES_S)
    for number, blow_s in enumerate(blows_s):
        traces[:6] += 60 * 3**number * wave(TIMES_S - blow_s - TRAVEL_S[:, None])
        traces[6] += 3000 * auxiliary(TIMES_S - blow_s) if auxiliary else 0
    traces[0] += 300 * ricker(TIMES_S - 13.5)
    codes = [f"XX.G{n}..DPZ" for n in range(1, 7)] + ["XX.HAM..DY1"] * bool(auxiliary)
    return [Piece(Channel(code, "Z"), START_S, DT_S, traces[row].astype(np.float32)) for row, code in enumerate(codes)]


def save(pieces, folder, ending="mseed"):
    for piece in pieces:
        names = dict(zip(("network", "station", "location", "channel"), piece.channel.code.split("."), strict=True))
        trace = obspy.Trace(piece.samples, {"delta": piece.dt_s, "starttime": piece.start_s, **names})
        trace.write(str(folder / f"{piece.channel.station}-{piece.start_s:.0f}.{ending}"), ending.upper())


def part(pieces, start_s, end_s):
    return [piece.between(START_S + start_s, START_S + end_s) for piece in pieces]


def shots_among(deliveries):
    return {one.name: one.content for one in deliveries if isinstance(one, Delivery) and not one.keep_only}


def cut(pieces, folder, sweep=None, **trigger):
    save(pieces, folder)
    settings = Settings(trigger=TriggerSettings(**trigger), sweep=sweep or SweepSettings())
    return [read_seg2(content) for content in shots_among(deliveries_from([folder], settings)).values()]


def times_s(records):
    return np.array([zero_s_of(record) - START_S for record in records])


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    save(recording(), folder := tmp_path_factory.mktemp("nodes"))
    return shots_among(deliveries_from([folder], Settings()))


def test_coincidence_times_weak_and_strong_blows_alike_and_ignores_a_footstep(from_files):
    records = [read_seg2(content) for content in from_files.values()]
    errors_s = times_s(records) - BLOWS_S
    assert np.abs(errors_s).max() < 0.06 and np.ptp(errors_s) <= 2 * DT_S
    assert not any(record.time_zero_is_exact for record in records)
    assert records[0].stations == ("G1", "G2", "G3", "G4", "G5", "G6") and abs(records[0].samples.mean()) < 10


def test_hold_off(tmp_path):
    np.testing.assert_allclose(times_s(cut(recording(), tmp_path, hold_off=3)), BLOWS_S[[0, 1, 3]], atol=0.06)


@pytest.mark.parametrize("options", [{"channel": "HAM"}, {"channel": 7, "level": 1500}])
def test_a_switch_gives_time_zero_between_samples(tmp_path, options):
    def switch(since_s):
        return -np.clip(0.5 + since_s / (2 * DT_S), 0, 1) * (since_s < 0.05)

    records = cut(recording(auxiliary=switch), tmp_path, **options)
    np.testing.assert_allclose(times_s(records), BLOWS_S, atol=DT_S / 20)
    last = records[-1]
    assert last.time_zero_is_exact and last.kinds[6] == "auxiliary"
    true = ricker(last.t0_s + DT_S * np.arange(last.samples.shape[1]) - TRAVEL_S[2])
    np.testing.assert_allclose(last.samples[2] / (60 * 27), true, atol=0.03)


def test_a_sweep_is_cut_from_its_pilot_to_the_end_of_listening(tmp_path):
    records = cut(recording(sweep, [3, 9], sweep), tmp_path, SweepSettings(pilot_channel=7))
    np.testing.assert_allclose(times_s(records), [3, 9], atol=0.04)
    np.testing.assert_allclose([one.t0_s + DT_S * one.samples.shape[1] for one in records], 3.5, atol=0.15)
    assert records[0].kinds[6] == "pilot"


def test_a_known_sweep_is_found_on_the_geophones(tmp_path):
    records = cut(recording(sweep, [4, 10]), tmp_path, SweepSettings(pilot="10:80:2"))
    np.testing.assert_allclose(times_s(records), [4, 10], atol=0.1)


def test_neither_files_nor_slabs_change_the_shots(tmp_path, from_files, monkeypatch):
    monkeypatch.setattr(continuous_files, "SLAB_SAMPLES", 1)
    save(part(recording(), 0, 7.6) + part(recording(), 7.6, 20), tmp_path, "sac")
    assert shots_among(deliveries_from([tmp_path], Settings())) == from_files


def test_shots_that_are_cut_again_keep_their_names(tmp_path):
    save(recording(auxiliary=ricker), tmp_path)
    stamps = {one.name: one.stamp for one in deliveries_from([tmp_path], Settings()) if not one.keep_only}
    by_switch = Settings(trigger=TriggerSettings(channel="HAM"))
    assert shots_among(deliveries_from([tmp_path], by_switch)).keys().isdisjoint(stamps)
    assert shots_among(deliveries_from([tmp_path], by_switch, stamps=stamps)).keys() == stamps.keys()


def test_a_node_whose_samples_fall_between_the_others_is_aligned():
    pieces = [
        Piece(Channel(f"XX.{n}..Z"), START_S + late, DT_S, ricker(TIMES_S + late - 1))
        for n, late in enumerate((0, 0.0015))
    ]
    first, second = Timeline.of(pieces).record(START_S + 0.9, 0.1, 0.5, is_exact=False).samples
    np.testing.assert_allclose(second, first, atol=1e-3)


def test_a_gap_silences_its_channel_in_that_shot_only(tmp_path):
    pieces = recording()
    records = cut(pieces[:5] + part(pieces[5:], 0, 7.4) + part(pieces[5:], 8, 20), tmp_path)
    assert [bool(record.samples[5].any()) for record in records] == [True, False, True, True]


def test_files_cut_around_one_shot_need_no_trigger_and_may_have_a_source_beside_them(tmp_path):
    (tmp_path / "Source.txt").write_text("x;y\n4,5;2\n", encoding="utf-8")
    (record,) = cut(part(recording(), 2.9, 4.9), tmp_path)
    assert record.samples.shape == (6, 500) and record.source.tolist() == [4.5, 2, 0]


def test_a_watched_folder_ends_with_the_same_shots_as_files_come_and_grow(tmp_path, from_files):
    now, deliveries = [0.0], []
    driver = FolderDriver(tmp_path, cutting_of(Settings()), lambda: now[0])
    for pieces in (part(recording()[:3], 0, 8.08), part(recording()[3:], 0, 8.08), recording()):
        save(pieces, tmp_path)
        for _ in range(8):
            now[0] += 1.0
            deliveries += driver.poll()
    assert list(shots_among(deliveries).values()) == list(from_files.values())
    kept = [one.content for one in deliveries if getattr(one, "keep_only", False) and one.name.startswith("G1")]
    assert b"".join(kept) == next(tmp_path.glob("G1*")).read_bytes()


class Stream:
    """A driver on a server, with all that it has yielded."""

    def __init__(self, server, wait_until, streams="*", stamps=None):
        self.now, self.items, self.wait_until = 0.0, [], wait_until
        self.driver = SeedLinkDriver(server.address, parse_streams(streams), cutting_of(Settings()), lambda: self.now)
        self.driver.resume(stamps or {})

    def until(self, condition):
        def poll():
            self.now += 0.05
            self.items += self.driver.poll()
            return condition()

        return self.wait_until(poll)

    def status(self):
        return next(item for item in reversed(self.items) if isinstance(item, DriverStatus))


@pytest.fixture
def server():
    with SeedLinkServer(piece.channel for piece in recording()) as server:
        yield server


@pytest.fixture
def connect(server, wait_until):
    streams = []
    yield lambda **options: streams.append(Stream(server, wait_until, **options)) or streams[-1]
    for stream in streams:
        stream.driver.close()


def test_seedlink_gives_the_shots_of_the_files_through_a_dropped_link(server, connect, from_files):
    stream = connect()
    stream.until(server.subscribed.is_set)
    server.publish(part(recording(), 0, 7))
    stream.until(lambda: shots_among(stream.items) and stream.status().noise)
    assert "approximate" in stream.status().text and 0.7 < np.median(stream.status().noise) < 2.5
    server.drop_clients()
    server.publish(part(recording(), 7, 20))
    stream.until(lambda: len(shots_among(stream.items)) == 4)
    assert shots_among(stream.items) == from_files
    first = next(item for item in stream.items if isinstance(item, Delivery))
    assert first.keep_only and len({piece.channel for piece in read_pieces(first.content)}) == 6


def test_a_restart_fetches_what_it_missed_and_repeats_nothing(server, connect, from_files):
    first = connect()
    first.until(server.subscribed.is_set)
    server.publish(part(recording(), 0, 8))
    first.until(lambda: shots_among(first.items))
    first.driver.close()
    server.publish(part(recording(), 8, 20))
    second = connect(stamps={item.name: item.stamp for item in first.items if isinstance(item, Delivery)})
    second.until(lambda: list(from_files)[-1] in shots_among(second.items))
    assert list(shots_among(second.items)) == list(from_files)[1:]


def test_a_channel_that_falls_silent_is_named_and_not_waited_for(server, connect):
    stream = connect(streams="XX_G?:DPZ")
    stream.until(server.subscribed.is_set)
    server.publish(part(recording(), 0, 2))
    stream.until(lambda: "6 channels at 250 Hz" in stream.status().text)
    stream.now += 20
    server.publish(part(recording()[:5], 2, 20))
    stream.until(lambda: len(shots_among(stream.items)) == 4 and "XX.G6..DPZ" in stream.status().text)
    assert not stream.status().healthy


def test_streams_that_the_server_lacks_are_said(connect):
    stream = connect(streams="YY_*")
    stream.until(lambda: "it has XX_G1, XX_G2" in stream.status().text)
    assert not stream.status().healthy


def test_obspys_own_client_accepts_the_simulated_server(server):
    client = EasySeedLinkClient(server.address, autoconnect=False)
    client.conn.timeout = 120
    client.connect()
    assert client.has_capability("multistation")
    client.close()


def test_files_are_replayed_over_seedlink(tmp_path, from_files, wait_until):
    long_names = [replace(one, channel=Channel(one.channel.code.replace("G", "NODE0"))) for one in recording()]
    save(long_names, tmp_path, "sac")
    said, stop = [], threading.Event()
    replay = threading.Thread(target=serve_files, args=([tmp_path], 0, 1000, said.append, stop))
    replay.start()
    try:
        address = wait_until(lambda: said)[0].split("--seedlink ")[1].split()[0]
        (driver,), items = drivers("--seedlink", address), []
        wait_until(lambda: items.extend(driver.poll()) or len(shots_among(items)) == 4)
        driver.close()
    finally:
        stop.set()
        replay.join()
    assert shots_among(items).keys() == from_files.keys()


def test_the_simulated_digitiser_keeps_a_shots_time_zero(tmp_path):
    traces = 100 * ricker(-0.101 + TIMES_S[:200] - TRAVEL_S[:, None]) + np.random.default_rng(0).normal(size=(6, 200))
    digitiser = Digitiser(record := Record(traces.astype(np.float32), DT_S, t0_s=-0.101))
    samples, zero_s = digitiser.cycle(record, 0)
    np.testing.assert_allclose(
        times_s(cut(digitiser.pieces(samples, START_S), tmp_path, channel="HAM")), [zero_s], atol=2e-4
    )


def contacts(trigger, since_s):
    timeline = Timeline(0.001, 0.0)
    return trigger.find(timeline, timeline.tick(since_s) - 1, timeline.tick(time.time()) + 2)


def test_a_byte_on_the_serial_line_is_a_blow_also_after_the_line_was_lost(wait_until):
    with SerialLine() as line:
        trigger = SerialContact(line.url)
        for _ in range(2):
            struck_s = time.time()
            wait_until(lambda: line.strike() or contacts(trigger, struck_s))  # noqa: B023
            line.drop_clients()
            wait_until(lambda: "blows are missed" in trigger.trouble)
        trigger.close()


def test_a_contact_between_rts_and_cts_is_a_blow(wait_until, monkeypatch):
    port = serial.serial_for_url("loop://", timeout=0.001)
    port.rts, began_s = False, time.time()
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    trigger = SerialContact("COM3")
    wait_until(lambda: setattr(port, "rts", not port.rts) or contacts(trigger, began_s))
    trigger.close()
    assert not trigger.is_exact


def drivers(*words):
    add_driver_arguments(parser := argparse.ArgumentParser())
    return drivers_from(parser.parse_args(words), Settings())


def test_another_package_adds_a_driver(tmp_path, monkeypatch):
    (package := tmp_path / "other-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Name: other\nVersion: 1.0\n", encoding="utf-8")
    points = "[groundroll.drivers]\nbox = groundroll.acquire.drivers.folder:FolderDriver\nbad = builtins:int\n"
    (package / "entry_points.txt").write_text(points, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    assert drivers("--driver", f"box:{tmp_path}")[0].path == tmp_path
    for choice, message in {"nox": "Installed are: bad, box", "bad": "did not start", "bad:1": "not a Driver"}.items():
        with pytest.raises(GroundrollError, match=message):
            drivers("--driver", choice)


def test_files_and_folders_for_a_batch(tmp_path, small_files):
    for line in ("line 2", "line 10"):
        (tmp_path / line).mkdir()
        (tmp_path / line / "1.dat").write_bytes(small_files[0].content)
    (tmp_path / "notes.txt").write_bytes(b"windy")
    found = deliveries_from([tmp_path, tmp_path / "notes.txt"], Settings())
    origins = [str((tmp_path / line).resolve()) for line in ("line 2", "line 10", "")]
    assert [(one.name, one.origin) for one in found] == list(zip(["1.dat", "1.dat", "notes.txt"], origins, strict=True))
    with pytest.raises(GroundrollError, match="does not exist"):
        deliveries_from([tmp_path / "line 3"], Settings())


def test_a_trigger_channel_that_is_not_there_is_said(tmp_path):
    save(recording(), tmp_path)
    said = []
    assert not shots_among(deliveries_from([tmp_path], Settings(trigger=TriggerSettings(channel="HAM")), said.append))
    assert "HAM names none of the 6 channels" in said[0]
