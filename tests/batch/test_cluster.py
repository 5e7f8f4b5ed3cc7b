import pytest

import colgen
from tests.support.batches import ENDLESS, experiment, is_gone, wait_until, workers_of
from tests.support.cluster import dask_cluster

pytest.importorskip("distributed")


def test_a_cluster_that_loses_a_worker_gives_the_local_lifetimes(networks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # relative paths mean nothing where the workers stand
    (networks / "broken.json").write_text("{")
    inputs, orphans = [experiment(tmp_path / "design.toml", 100), "networks"], []
    with dask_cluster(tmp_path / "cluster") as (address, _, workers):

        def kill_one(batch):
            if batch.done >= 10 and workers[0].poll() is None and workers_of(workers[0].pid):
                orphans.extend(workers_of(workers[0].pid))
                workers[0].kill()

        remote = colgen.run_batch(inputs, "remote", scheduler=address, progress=kill_one).rows()
        assert orphans
        wait_until(lambda: all(map(is_gone, orphans)) and not workers_of(workers[1].pid), 30)
    local = colgen.run_batch(inputs, "local", jobs=1).rows()
    assert [(row.instance, row.status, row.error) for row in remote] == [(r.instance, r.status, r.error) for r in local]
    assert [row.lifetime for row in remote] == pytest.approx([row.lifetime for row in local])
    assert sum(row.status == "error" for row in remote) == 1


def test_ctrl_c_stops_remote_runs_and_a_lost_scheduler_is_an_error(tmp_path):
    (tmp_path / "endless.toml").write_text(ENDLESS)
    with dask_cluster(tmp_path / "cluster", 1) as (address, scheduler, (worker,)):

        def press_ctrl_c(batch):
            if workers_of(worker.pid):
                raise KeyboardInterrupt

        def kill_scheduler(batch):
            if workers_of(worker.pid):
                scheduler.kill()

        arguments = tmp_path / "endless.toml", tmp_path / "out"
        assert colgen.run_batch(*arguments, scheduler=address, progress=press_ctrl_c).interrupted
        wait_until(lambda: not workers_of(worker.pid), 30)
        with pytest.raises(colgen.ColgenError, match="lost the scheduler"):
            colgen.run_batch(*arguments, scheduler=address, progress=kill_scheduler)
