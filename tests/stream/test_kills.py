import runpy
from pathlib import Path


def test_no_acknowledged_record_is_lost_or_doubled_by_a_kill(tmp_path):
    survive = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "kills.py"))["survive"]
    acknowledged, lost, doubled = survive(4, tmp_path)
    assert acknowledged >= 3
    assert (lost, doubled) == (0, 0)
