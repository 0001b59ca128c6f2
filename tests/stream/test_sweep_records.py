import dataclasses

import numpy as np
import pytest

from groundroll.acquire.record import Record
from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.sweeps import make_sweep
from groundroll.stream.settings.sweep import SweepSettings
from groundroll.stream.sweeps import geophone_traces

DT = 0.002
PILOT = make_sweep(DT * np.arange(1250), 12, 115, 2.0, 0.1, "linear")
# The force lags the pilot by 10 ms; the waves reach two geophones 100 and 200 ms after the force.
RECORD = Record(np.array([0.5 * np.roll(PILOT, 55), 0.25 * np.roll(PILOT, 105), PILOT, np.roll(PILOT, 5)]), DT)
NAMED = SweepSettings(pilot_channel=3, force_channel=4)


def peaks_s(record, rows):
    return (record.t0_s + record.dt_s * np.abs(record.samples[rows]).argmax(axis=1)).tolist()


def test_an_ordinary_record_is_passed_on_untouched():
    record, rows, sweep = geophone_traces(RECORD, SweepSettings())
    assert (record, rows.tolist(), sweep) == (RECORD, [0, 1, 2, 3], None)


@pytest.mark.parametrize(
    ("settings", "kinds", "expected_s"),
    [
        (NAMED, (), [0.1, 0.2]),
        (SweepSettings(force_channel=4), (), [0.1, 0.2]),
        (SweepSettings(), ("geophone", "geophone", "pilot", "force"), [0.1, 0.2]),
        (SweepSettings(pilot_channel=3), (), [0.11, 0.21]),
        (SweepSettings(pilot="12:115:2"), (), [0.11, 0.21]),
    ],
)
def test_the_best_reference_there_is_sets_time_zero(settings, kinds, expected_s):
    record, rows, _ = geophone_traces(dataclasses.replace(RECORD, kinds=kinds), settings)
    assert peaks_s(record, rows[:2]) == pytest.approx(expected_s)
    assert record.t0_s + DT * record.samples.shape[1] == pytest.approx(0.5)


def test_pilot_and_force_are_kept_and_are_no_geophones():
    _, rows, sweep = geophone_traces(RECORD, NAMED)
    assert rows.tolist() == [0, 1]
    np.testing.assert_array_equal([sweep.pilot, sweep.force], RECORD.samples[2:])


def test_polarity_and_listening_time_follow_the_settings():
    normal = geophone_traces(RECORD, NAMED)[0].samples
    turned = geophone_traces(RECORD, SweepSettings(pilot_channel=3, force_channel=4, polarity="reversed", listen=0.3))[
        0
    ]
    assert normal[0].max() > -normal[0].min()
    np.testing.assert_allclose(turned.samples[:2], -normal[:2, :200], atol=2e-3)


def test_a_clipped_sweep_reaches_its_restated_full_scale():
    samples = RECORD.samples.copy()
    samples[0] = np.clip(samples[0], -0.3, 0.3)
    for full_scale, other in ((None, np.nan), (np.ones(4), 0.25)):
        record = geophone_traces(dataclasses.replace(RECORD, samples=samples, full_scale=full_scale), NAMED)[0]
        np.testing.assert_allclose((np.abs(record.samples).max(axis=1) / record.full_scale)[:2], [1, other], rtol=1e-3)


def test_a_record_that_was_already_correlated_only_loses_its_pilot():
    once = geophone_traces(RECORD, SweepSettings(pilot_channel=3))[0]
    again, rows, sweep = geophone_traces(once, SweepSettings(pilot_channel=3))
    assert (again, rows.tolist(), sweep) == (once, [0, 1, 3], None)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (SweepSettings(force_channel=9), "only 4 channels"),
        (SweepSettings(force_channel=4, listen=9), "--listen 9"),
        (SweepSettings(pilot="12:115:8"), "does not fit"),
        (SweepSettings(pilot="12:400:2"), "nothing above 250 Hz"),
        (SweepSettings(force_channel=4, band="150:200"), "inside the sweep"),
    ],
)
def test_settings_that_do_not_fit_the_record_are_explained(settings, words):
    with pytest.raises(GroundrollError, match=words):
        geophone_traces(RECORD, settings)


@pytest.mark.parametrize("value", [0.0, 3.0, np.nan])
def test_a_dead_force_channel_is_not_divided_by(value):
    samples = RECORD.samples.copy()
    samples[3] = value
    with pytest.raises(GroundrollError, match="ground force channel holds no signal"):
        geophone_traces(dataclasses.replace(RECORD, samples=samples), NAMED)


@pytest.mark.parametrize(
    "fields", [{"pilot": "12:115"}, {"pilot": "50:50:2"}, {"band": "90:20"}, {"pilot_channel": 1, "force_channel": 1}]
)
def test_impossible_settings_are_refused(fields):
    with pytest.raises(ValueError):
        SweepSettings(**fields)
