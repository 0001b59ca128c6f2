import itertools
import operator
import os
from functools import partial

import numpy as np
import pytest

from groundroll.stream.stage import Stage
from groundroll.stream.workers import open_mapper


def test_the_local_pool_is_lazy_and_keeps_order():
    with open_mapper() as mapper:
        assert list(itertools.islice(mapper(np.square, itertools.count()), 50)) == [n * n for n in range(50)]


def test_an_error_in_a_call_reaches_the_caller():
    with open_mapper() as mapper, pytest.raises(ZeroDivisionError):
        list(mapper(lambda value: 1 / value, [1, 0]))


def test_a_job_that_fails_is_reported_by_its_subject_and_the_others_go_on():
    class Idle(Stage):
        def update(self, results, changes):
            yield from ()

    reports = {}
    with open_mapper() as mapper:
        jobs = ((f"1 / {value}", partial(operator.truediv, 1, value)) for value in (2, 0, 4))
        results = list(Idle(mapper, reports.__setitem__).spread(jobs))
    assert results == [("1 / 2", 0.5), ("1 / 0", None), ("1 / 4", 0.25)]
    assert {subject: type(error) for subject, error in reports.items() if error} == {"1 / 0": ZeroDivisionError}


def test_a_cluster_gives_the_same_results_and_survives_a_lost_worker(tmp_path):
    from distributed import LocalCluster

    def work(seed):
        if seed == 7 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return np.random.default_rng(seed).random(3).tolist()

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        open_mapper(cluster.scheduler_address) as mapper,
    ):
        remote = list(mapper(work, range(20)))
    assert (tmp_path / "died").exists()
    with open_mapper() as mapper:
        assert list(mapper(work, range(20))) == remote
