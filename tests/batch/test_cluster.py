"""A real Dask scheduler and two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.commands import bss, save, sources, spawn, wait_for

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")  # Not the command's working directory.
    dask = [Path(sys.executable).with_name("dask")]
    shared = ["--host", "127.0.0.1", "--scheduler-file", "scheduler.json", "--no-dashboard"]
    scheduler = ["scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1"]
    processes = [
        subprocess.Popen([*dask, *role, *shared], cwd=folder, stderr=subprocess.DEVNULL)
        for role in (scheduler, worker, worker)
    ]
    try:
        with distributed.Client(scheduler_file=folder / "scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, [psutil.Process(process.pid) for process in processes[1:]]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(workdir, scene, cluster):
    address, workers = cluster
    for index in range(4):
        images = 0.05 * np.roll(scene.images, 3000 * index, axis=-1)
        for name, audio in {"mix": images.sum(axis=0), "sim_1": images[0], "sim_2": images[1]}.items():
            save(f"data/case{index}_{name}.wav", audio, scene.rate)
    mixtures = " ".join(map(str, Path("data").glob("*_mix.wav")))
    settings = "-m hva --set iterations=300"
    bss(f"evaluate data {settings} -j 1 -o local")

    command = spawn(f"separate {mixtures} {settings} -o remote --scheduler {address}")
    wait_for(lambda: any(file.path.endswith("_mix.wav") for file in workers[0].open_files()))
    workers[0].kill()
    _, errors = command.communicate()
    assert command.returncode == 0, errors
    assert len(list(Path("remote/hva").iterdir())) == 4
    local, remote = (sorted(Path(name, "hva").iterdir()) for name in ("local", "remote"))
    np.testing.assert_array_equal(list(map(sources, remote)), list(map(sources, local)))

    bss(f"evaluate data {settings} -o evaluated --scheduler {address}")
    local, remote = (
        [json.loads(path.read_text())["scores"] for path in sorted(Path(name).rglob("metrics.json"))]
        for name in ("local", "evaluated")
    )
    assert remote == local


def test_a_mask_file_is_found_from_a_workers_own_folder(mix, cluster):
    Path("mine.py").write_text("def gains(outputs):\n    return abs(outputs) / (abs(outputs) + 1)\n")
    line = "separate mix.wav -m pds-custom --set mask=mine.py:gains --set iterations=5 --resume --json"
    remote, local = (
        json.loads(bss(f"{line} {rest}").stdout) for rest in (f"--scheduler {cluster[0]}", "-j 1")
    )
    assert (remote["status"], local["status"]) == ("done", "resumed")


def test_an_unreachable_scheduler_is_an_error(mix):
    with socket.socket() as reserved:  # Bound but not listening, so connections are refused.
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            f"no Dask scheduler answers at {address}"
            in bss(f"separate mix.wav -m hva --scheduler {address}", 1).stderr
        )
