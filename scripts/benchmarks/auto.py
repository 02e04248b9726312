"""The whole `auto` command on 10 s of stereo, beside a script that runs 100 iterations of FastMNMF2."""

from pathlib import Path

from scripts.benchmarks.harness import Bench, heading, timed

PEER = Path(__file__).with_name("peers.py")
N_SOURCES = 3


def run(bench: Bench) -> None:
    case = bench.case(N_SOURCES, 2)
    options = [f"--sources={N_SOURCES}", "--iterations=100", "--length=2048", "--hop=512"]
    heading("whole command", "pyroomacoustics FastMNMF2 script")
    bench.compare(
        f"auto, {N_SOURCES} sources",
        timed(lambda: bench.bss("separate", case.path, "-n", N_SOURCES)),
        timed(lambda: bench.python(PEER, "fastmnmf2", case.path, "peer", *options)),
    )
