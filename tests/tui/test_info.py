import pytest

from groundroll.tui.cli import main


@pytest.fixture
def info(capsys):
    def run(*words):
        return main(["info", *map(str, words)]), "".join(capsys.readouterr())

    return run


def test_a_record_is_described(info, small_folder):
    status, text = info(small_folder / "1.dat", "--headers", "--traces")
    assert status == 0 and "SEG-2" in text and "channels   12" in text and "m apart" in text
    assert "SAMPLE_INTERVAL" in text and text.count("geophone ") == 12 and "to process" not in text


def test_a_folder_gives_a_line_a_record(info, small_folder):
    (small_folder / "2.dat").write_bytes((small_folder / "2.dat").read_bytes()[:-8])
    (small_folder / "notes.txt").write_bytes(b"windy")
    status, text = info(small_folder)
    lines = text.splitlines()
    assert status == 0 and [line.partition(":")[0] for line in lines] == [f"{n}.dat" for n in range(1, 13)]
    assert "unreadable. The file is cut short" in lines[1]


def test_each_refusal_names_its_file_and_stops_no_other(info, small_folder):
    (small_folder / "notes.txt").write_bytes(b"windy")
    status, text = info(*(small_folder / name for name in ("notes.txt", "13.dat", "1.dat")))
    assert status == 1 and "notes.txt: It is not a record" in text and "13.dat: It cannot be read" in text
    assert "1.dat: SEG-2" in text
    assert "no shot 2: the file holds 1" in info(small_folder / "1.dat", "--shot", 2)[1]


def test_headers_cannot_command_the_terminal(info, small_folder):
    path = small_folder / "1.dat"
    path.write_bytes(path.read_bytes().replace(b"AS_ACQUIRED", b"\x1b[2JACQUIRE"))
    assert "?[2JACQUIRE" in info(path, "--headers")[1]
