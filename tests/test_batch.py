"""Batches on real workers, some of which die."""

import os
import signal
from concurrent.futures import BrokenExecutor
from functools import partial
from pathlib import Path

import pytest
from distributed import LocalCluster
from pictures import scene

import shepard_nb as sn
from shepard_nb._app.batch import executor_for, run_batch
from shepard_nb._app.jobs import encode_job
from shepard_nb._app.request import Request
from shepard_nb._images.writing import image_bytes


def test_a_job_that_kills_its_worker_fails_alone():
    def prepare(item):
        return partial(os._exit, 1) if item == 2 else partial(abs, -item)

    with executor_for(jobs=2) as (executor, width):
        results = dict(run_batch(range(6), prepare, executor, width))
    assert isinstance(results.pop(2), BrokenExecutor) and results == {0: 0, 1: 1, 3: 3, 4: 4, 5: 5}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as running:
        yield running


def test_the_command_runs_on_a_dask_cluster(shepard, cluster):
    for name in "abc":
        sn.write_image(f"{name}.png", scene())
    assert shepard("encode", ".", "--effort", "1", "--scheduler", cluster.scheduler_address)[0] == 0
    assert [Path(f"{name}.shep").read_bytes() for name in "abc"] == [sn.encode(scene(), effort=1)] * 3


def test_a_dask_worker_killed_midway_loses_no_file(cluster, tmp_path):
    def job(width):
        if width == 43 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return encode_job(files[width], Request(effort=1), None, False).data

    files = {width: image_bytes(scene(30, width), ".png") for width in range(40, 48)}
    with executor_for(1, cluster.scheduler_address) as (executor, at_once):
        results = dict(run_batch(files, lambda width: partial(job, width), executor, at_once))
    assert (tmp_path / "killed").exists()
    assert results == {width: sn.encode(scene(30, width), effort=1) for width in files}
