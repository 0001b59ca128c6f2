"""`process` and `invert` on a loopback dask cluster, beside the same commands on this computer."""

import os
from pathlib import Path

from distributed import LocalCluster, WorkerPlugin

from groundroll.tui.cli import main

TABLES = ["picks", "group-map", "dispersion", "vs"]


def test_a_cluster_that_loses_a_worker_gives_the_same_tables(tmp_path, small_folder, capsys):
    class DiesOnce(WorkerPlugin):
        """Notes each call that is finished, and ends a worker at the third."""

        def transition(self, key, start, finish, **_):
            if finish == "memory":
                with Path(calls).open("a", encoding="utf-8") as file:
                    print(key, file=file)
                if len(Path(calls).read_text(encoding="utf-8").splitlines()) >= 3 and not Path(died).exists():
                    Path(died).touch()
                    os._exit(1)

    def tables(survey):
        capsys.readouterr()
        assert [main(["export", survey, table]) for table in TABLES] == [0] * len(TABLES)
        return capsys.readouterr().out.splitlines()

    calls, died, here, there = (str(tmp_path / name) for name in ("calls", "died", "here", "there"))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, cluster.get_client() as client:
        client.register_plugin(DiesOnce())
        assert main(["process", there, str(small_folder), "--scheduler", cluster.scheduler_address]) == 0
        assert Path(died).exists()
        Path(calls).unlink(missing_ok=True)
        assert main(["invert", there, "--scheduler", cluster.scheduler_address]) == 0
        assert Path(calls).exists()
    assert main(["process", here, str(small_folder)]) == 0
    assert main(["invert", here]) == 0
    assert len(expected := tables(here)) > 500
    assert tables(there) == expected
