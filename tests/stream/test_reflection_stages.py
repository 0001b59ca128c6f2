import msgspec
import numpy as np
import pytest
import segyio

from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.stream import tables
from groundroll.stream.board import Board
from groundroll.stream.message import Message, Retraction, fingerprint
from groundroll.stream.messages.gathers import Blow, Spread, Stacked, gather_arrays, gather_fields, gather_of
from groundroll.stream.messages.inputs import Decided, SurveyInfo, Table
from groundroll.stream.messages.reflection import (
    BruteStack,
    DropVelocity,
    PickVelocity,
    ReflectionSection,
    VirtualGather,
)
from groundroll.stream.reflection.inputs import stale_methods
from groundroll.stream.reflection.picks import central_panel, layers_at
from groundroll.stream.settings import Settings
from groundroll.stream.settings.reflection import ReflectionSettings
from groundroll.stream.stages.reflection import GrowSections, ImageReflections

SOURCES_M = range(-2, 14)
# A line that runs north-east, in map coordinates.
ORIGIN, DIRECTION = np.array([500_000.0, 5_400_000.0, 0.0]), np.array([0.6, 0.8, 0.0])


def shoot(board, source_m, seed=0, first_m=0.0, across_m=0.0, **fields):
    """One layer of 100 m/s, 4 m thick."""
    stations_m, times_s = first_m + 0.5 * np.arange(24), -0.05 + 0.001 * np.arange(260)
    offset_m = np.abs(stations_m - source_m)[:, None]
    phases = np.pi * 55 * (times_s - np.array([offset_m / 100, np.hypot(0.08, offset_m / 100)]))
    samples = np.tensordot([1, 0.15], (1 - 2 * phases**2) * np.exp(-(phases**2)), 1)
    samples += np.random.default_rng([seed, source_m + 100]).normal(0, 0.002, samples.shape)
    geometry = Geometry(ORIGIN + source_m * DIRECTION + [across_m, 0, 0], ORIGIN + stations_m[:, None] * DIRECTION)
    gather, key = Gather(samples, 0.001, -0.05, geometry), f"{source_m}@{first_m}"
    fields |= gather_fields(gather) | {"key": key, "basis": fingerprint(samples)}
    board.put(Message(Spread(key=str(first_m)), {"receivers": geometry.receivers, "channels": gather.channels}))
    board.put(Message(Blow(file=key, **fields)))
    board.put(Message(Stacked(members=(key,), shifts_s=(0.0,), weights=(1.0,), **fields), gather_arrays(gather)))


def shot_line(**settings):
    board = Board()
    configure(board, **settings)
    for source_m in SOURCES_M:
        shoot(board, source_m)
    return board


def configure(board, **settings):
    board.put(Message(SurveyInfo(settings=Settings(reflection=ReflectionSettings(**settings)))))


def decide(board, number, edit):
    fields = msgspec.to_builtins(edit)
    board.put(Message(Decided(key=str(number), number=number, kind=edit.kind, fields=fields, text="", decided="")))


def give_densities(board, text):
    content = np.frombuffer(text.encode(), np.uint8)
    board.put(Message(Table(key="reflection.density", file="rho.csv", basis=text), {"content": content}))


@pytest.fixture(scope="module")
def imaged():
    board = shot_line()
    give_densities(board, "velocity,density\n50,0.7\n150,0.9\n")
    board.run(ImageReflections())
    return board


def test_a_line_shot_live_with_mishaps_ends_as_a_batch_run_does():
    live, stage, folds = Board(), GrowSections(), []
    for step, source_m in enumerate([5, 40, *reversed(SOURCES_M)]):
        shoot(live, source_m, seed=int(step == 0))
        for output in stage.update(live, []) if step % 5 else stage.settle(live):
            live.put(output)
        folds.append(int(live.get(BruteStack).arrays["fold"].sum()))
    for topic in (Stacked.topic, Blow.topic):
        live.put(Retraction(topic, "40@0.0"))
    live.run(stage)
    batch = shot_line()
    batch.run(GrowSections())

    assert folds[:4] == [24, 48, 72, 96]
    for kind, name in ((BruteStack, "stack"), (VirtualGather, "samples")):
        assert live.headers(kind) == batch.headers(kind)
        for ours, theirs in zip(live.messages(kind), batch.messages(kind), strict=True):
            np.testing.assert_allclose(ours.arrays[name], theirs.arrays[name], atol=1e-3)
    brute = batch.get(BruteStack).arrays
    assert brute["times_s"][np.median(brute["stack"], axis=1).argmax()] == pytest.approx(0.08, abs=0.002)
    np.testing.assert_allclose(gather_of(batch.get(VirtualGather, "01")).geometry.source, ORIGIN, atol=1e-3)
    assert not list(GrowSections().settle(batch))


def test_further_blows_at_an_old_point_read_only_that_stack(monkeypatch):
    board, stage = shot_line(), GrowSections()
    board.run(stage)
    stage.settling, get, read = False, board.get, []
    monkeypatch.setattr(board, "get", lambda kind, key="": read.append((kind, key)) or get(kind, key))
    for seed in (1, 2):
        read.clear()
        shoot(board, SOURCES_M[0], seed)
        for output in stage.update(board, []):
            board.put(output)
    assert [key for kind, key in read if kind is Stacked] == ["-2@0.0"]
    assert board.get(BruteStack).arrays["fold"].sum() == 24 * len(SOURCES_M)


@pytest.mark.parametrize(
    ("fields", "words"), [({"across_m": 9.0}, "areal"), ({"time_zero_is_exact": False}, "true time"), (None, "usable")]
)
def test_a_survey_that_can_have_no_section_says_why(fields, words):
    board = Board()
    for source_m in (-2, 5) if fields else ():
        shoot(board, source_m, **fields)
    board.run(GrowSections())
    assert words in board.header(BruteStack).note
    with pytest.raises(GroundrollError, match=words):
        board.run(ImageReflections())


def test_all_three_methods_share_their_axes_and_find_the_layer(imaged):
    sections = {section.header.key: section for section in imaged.messages(ReflectionSection)}
    assert len({(s.arrays["stack"].shape, s.arrays["x"].tobytes()) for s in sections.values()}) == 1
    for method in ("conventional", "subtraction"):
        (layer,) = layers_at(sections[method], central_panel(sections[method]))
        np.testing.assert_allclose(layer, [0.08, 100, 100, 4], rtol=0.04)
    virtual = sections["interferometry"].arrays
    assert virtual["fold"][virtual["fold"] > 0].min() >= 6
    assert not virtual["stack"][:, virtual["fold"] == 0].any()
    np.testing.assert_allclose(sections["conventional"].arrays["density"], 800, rtol=0.01)
    assert not list(ImageReflections().settle(imaged))


def test_tables_are_in_the_users_coordinates_and_follow_the_chosen_method(imaged):
    rows = {}
    for method in ("subtraction", "conventional"):
        configure(imaged, method=method)
        rows[method] = np.array(list(tables.named("section").rows(imaged)))
        np.testing.assert_array_equal(
            rows[method][:, 2], imaged.get(ReflectionSection, method).arrays["stack"].T.ravel()
        )
    x, _, _, y = rows["conventional"].T
    np.testing.assert_allclose((x - ORIGIN[0]) / 0.6, (y - ORIGIN[1]) / 0.8, atol=1e-4)
    assert not stale_methods(imaged)


@pytest.mark.parametrize(
    ("table", "file", "field", "axis", "scale"),
    [
        ("section", "out.sgy", "stack", "times_s", 1e3),
        ("velocities", "out-interval-velocity.sgy", "interval_velocity", "times_s", 1e3),
        ("migrated", "out.sgy", "migrated", "depths_m", 1),
    ],
)
def test_segy_loads_in_segyio(imaged, tmp_path, table, file, field, axis, scale):
    assert tables.named(table).writers[".sgy"](imaged, tmp_path / "out.sgy") == []
    arrays = imaged.get(ReflectionSection, "conventional").arrays
    with segyio.open(tmp_path / file, ignore_geometry=True) as segy:
        np.testing.assert_allclose(segy.trace.raw[:], arrays[field].T, rtol=1e-6)
        np.testing.assert_allclose(segy.samples, scale * arrays[axis], atol=1e-4)


def test_edits_change_the_velocities_near_them_and_only_their_method():
    board = shot_line()
    decide(board, 1, PickVelocity(time_s=0.08, velocity=130, x=500_003.0, y=5_400_004.0, method="subtraction"))
    board.run(ImageReflections())
    edited, other = (board.get(ReflectionSection, method).arrays for method in ("subtraction", "conventional"))
    row = round(0.08 / edited["times_s"][1])
    assert edited["rms_velocity"][row].max() == pytest.approx(130, rel=0.02)
    assert abs(edited["along_m"][edited["rms_velocity"][row].argmax()] - 5) <= 1.2
    np.testing.assert_allclose([edited["rms_velocity"][row, -1], other["rms_velocity"][row].max()], 100, rtol=0.04)

    board.put(Retraction(Decided.topic, "1"))
    assert stale_methods(board) == ["subtraction"]
    decide(board, 2, DropVelocity(time_s=0.08))
    board.run(ImageReflections())
    assert "do not trust the depths" in board.header(ReflectionSection, "conventional").note


def test_settings_override_what_was_chosen():
    board = shot_line(band="15:30:80:100", top_mute="none", bottom_mute="inf:0.06", surgical_mute="90:110", notch=50)
    board.run(GrowSections())
    brute = board.get(BruteStack)
    assert "band-pass 15-30-80-100 Hz, notch at 50 Hz, bottom mute" in brute.header.recipe
    assert "surgical mute 90-110" in brute.header.recipe
    assert not brute.arrays["stack"][brute.arrays["times_s"] > 0.075].any()


def test_roll_along_and_a_single_shot_are_imaged():
    rolled, single = Board(), Board()
    for first_m in (0, 6, 12):
        for source_m in range(first_m, first_m + 12, 3):
            shoot(rolled, source_m, first_m=float(first_m))
    shoot(single, -2)
    for board in (rolled, single):
        board.run(GrowSections(), ImageReflections())
    assert rolled.get(ReflectionSection, "conventional").arrays["along_m"][[0, -1]] == pytest.approx([0, 23.5])
    assert "fold is only 1" in single.header(ReflectionSection, "conventional").note


@pytest.mark.parametrize(
    ("settings", "densities", "words"),
    [
        ({}, "velocity,density\n100,800\n", "two or more"),
        ({"band": "600:700:800:900"}, "", "does not fit"),
        ({"max_time": 0.001}, "", "does not fit"),
    ],
)
def test_bad_input_is_explained(settings, densities, words):
    board = shot_line(**settings)
    if densities:
        give_densities(board, densities)
    with pytest.raises(GroundrollError, match=words):
        board.run(ImageReflections())


@pytest.mark.parametrize(
    "fields", [{"band": "10:5:90:100"}, {"top_mute": "fast"}, {"surgical_mute": "100"}, {"matching": "90:100:5"}]
)
def test_impossible_settings_are_refused(fields):
    with pytest.raises(ValueError):
        ReflectionSettings(**fields)
