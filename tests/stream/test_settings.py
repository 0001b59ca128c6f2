import io

import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.stream.settings import Settings, parse_frequencies
from groundroll.stream.settings_file import all_settings, changed, read_settings, write_settings
from groundroll.stream.tables import write_csv


def test_frequencies_as_a_range_or_a_list():
    assert parse_frequencies("16:17:0.1")[::5] == (16, 16.5, 17)
    assert parse_frequencies("30, 20,30") == (20, 30)


@pytest.mark.parametrize("text", ["", "50:16:1", "16:50:0", "16:50", "0,10", "nan", "1:inf:1", "1:1e9:1"])
def test_bad_frequencies_are_refused(text):
    with pytest.raises(GroundrollError, match="frequencies"):
        changed(Settings(), {"frequencies": text})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sweep.listen": "long"}, "sweep.listen cannot be 'long'"),
        ({"sweep.listen": -1}, "> 0"),
        ({"sweep.listen": "inf"}, "sweep.listen cannot be"),
        ({"listen": 1}, "nearest is sweep.listen"),
        ({"wave": "p"}, "wave cannot be 'p'"),
    ],
)
def test_a_mistake_names_its_setting(changes, cause):
    with pytest.raises(GroundrollError, match=cause):
        changed(Settings(), changes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_typed_file_is_read_and_keeps_its_comments(tmp_path, encoding):
    path = tmp_path / "survey.toml"
    path.write_bytes(
        "# Süd\r\nfrequencies = [20, 30]\r\n[Sweep]\r\nPilot-Channel = 3\r\nlisten = 1\r\n".encode(encoding)
    )
    settings = read_settings(path)
    assert (settings.frequencies_hz, settings.sweep.pilot_channel) == ((20, 30), 3)
    settings = changed(settings, {"sweep.pilot_channel": "4", "sweep.listen": None, "wave": "Love"})
    write_settings(path, settings)
    assert read_settings(path) == settings
    assert "# Süd" in path.read_text(encoding="utf-8")


def test_every_setting_is_described_and_no_command_takes_a_flag_twice():
    assert all(setting.description for setting in all_settings().values())
    # `invert` and `reflect` each take their own section alone, and both have a --method.
    own_commands = {"inversion": "invert", "reflection": "reflect"}
    flags = [
        (own_commands.get(setting.name.partition(".")[0], "live"), setting.flag)
        for setting in all_settings().values()
        if setting.flag
    ]
    assert len(flags) == len(set(flags))


def test_csv_keeps_map_precision_and_text_stays_text():
    file = io.StringIO()
    write_csv("abcdef", [["=cmd()", "a\x1b[2J", -1.5, 7632624.454, float("nan"), None]], file)
    assert file.getvalue().splitlines()[1] == "'=cmd(),a [2J,-1.5,7632624.454,,"
