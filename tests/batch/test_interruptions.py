"""Real signals and real write failures, against real processes."""

import contextlib
import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.commands import BSS, QUICK, bss, contents, save, spawn, wait_for

OUT = Path("separated/hva")
ENDLESS = "--set iterations=1000000 --set tolerance=0"
IN_BLOCKS = "-m track-mask --set recording.whole_seconds=4"  # It writes as it works.


def running(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(alive, processes))


def workers_of(command):
    return [child for child in psutil.Process(command.pid).children() if "spawn_main" in str(child.cmdline())]


def at_work(command):
    return [
        one for one in workers_of(command) if any(file.path.endswith(".wav") for file in one.open_files())
    ]


@pytest.fixture
def start():
    """`spawn`, for a command that must not outlive a test that fails."""
    commands = []
    yield lambda line: commands.append(spawn(line)) or commands[-1]
    for command in commands:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(command.pid, signal.SIGKILL)


@pytest.fixture
def earlier(mix):
    bss(f"separate mix.wav {QUICK}")
    return contents(OUT / "mix")


@pytest.mark.parametrize(
    ("arguments", "has_begun"),
    [
        (f"mix.wav long.wav -m hva {ENDLESS} -j 2", at_work),
        ("mix.wav -m full-rank --set iterations=3000 -j 3", workers_of),
        (f"long.wav {IN_BLOCKS} --set iterations=1000000 -j 1", lambda _: list(OUT.parent.glob("*/.*/*/*"))),
    ],
    ids=["a batch", "a pool", "while writing"],
)
def test_ctrl_c_leaves_no_process_and_no_file(earlier, scene, start, arguments, has_begun):
    save("long.wav", np.tile(0.05 * scene.mixture, 2), scene.rate)
    before = contents("separated")
    command = start(f"separate {arguments}")
    wait_for(lambda: has_begun(command))
    children = psutil.Process(command.pid).children(recursive=True)
    os.killpg(command.pid, signal.SIGINT)
    _, errors = command.communicate()
    assert command.returncode == 130
    assert "Traceback" not in errors
    wait_for(lambda: not running(children))
    assert contents("separated") == before


def test_kill_9_spoils_nothing_and_the_next_run_clears_up(workdir, scene, start):
    out, quick = Path("separated/track-mask"), f"{IN_BLOCKS} --set iterations=0 -j 1"
    for name in ("mix.wav", "other.wav"):
        save(name, np.tile(0.05 * scene.mixture, 2), scene.rate)
    bss(f"separate mix.wav {quick}")
    earlier = contents(out / "mix")
    command = start(f"separate mix.wav other.wav {IN_BLOCKS} --set iterations=1000000 -j 2")
    wait_for(lambda: len(list(out.glob(".*/*/source_2.wav"))) == 2)
    children = psutil.Process(command.pid).children(recursive=True)
    command.kill()
    command.communicate()
    wait_for(lambda: not running(children))
    assert contents(out / "mix") == earlier
    assert not (out / "other").exists()

    bss(f"separate mix.wav other.wav {quick} --resume")
    assert contents(out / "mix") == earlier
    assert sorted(path.name for path in out.iterdir()) == ["mix", "other"]


def test_a_killed_worker_costs_only_its_mixture(workdir, scene):
    for index in range(4):
        save(f"in/{index}.wav", scene.mixture, scene.rate)
    command = spawn("separate in -m hva --set iterations=600 -j 2")

    wait_for(lambda: at_work(command))[0].kill()
    _, errors = command.communicate()
    assert command.returncode == 1
    assert "1 of 4 inputs failed" in errors
    assert "worker process died" in errors
    assert len(list(OUT.iterdir())) == 3


@pytest.mark.parametrize("encoding", ["", "--format flac"])
def test_a_refused_write_keeps_the_earlier_result(earlier, encoding):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    command = spawn(f"separate mix.wav {QUICK} --seed 1 {encoding}", preexec_fn=limit)
    _, errors = command.communicate()
    assert command.returncode == 1
    assert "mix.wav: the output could not be written" in errors
    assert contents(OUT / "mix") == earlier
    assert [path.name for path in OUT.iterdir()] == ["mix"]


def test_a_full_disk_keeps_the_earlier_result(mix):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mkdir -p small && mount -t tmpfs -o size=700k none small"
    if not shutil.which("unshare") or subprocess.run([*private, mount], capture_output=True).returncode:
        pytest.skip("cannot mount a small file system here")
    run = f"{BSS} separate mix.wav {QUICK} -o small"
    script = f"{mount} && {run} && cp -r small before && ! {run} --seed 1 && cp -r small after"
    done = subprocess.run([*private, script], capture_output=True, text=True, check=True)
    assert "disk full" in done.stderr
    assert contents("after") == contents("before")


@pytest.mark.parametrize(
    ("options", "message"),
    [("-o mix.wav/out", "no folder that can be written"), ("--name mine", "source_1.wav")],
)
def test_a_result_that_could_not_be_kept_is_refused_before_the_work(mix, monkeypatch, options, message):
    save(OUT / "mine/source_1.wav", np.zeros((1, 8)), 8000)
    monkeypatch.setattr("bss_cli.batch.execution.begin_separation", lambda *_: pytest.fail("it began"))
    assert message in bss(f"separate mix.wav {QUICK} {options}", 1).stderr
