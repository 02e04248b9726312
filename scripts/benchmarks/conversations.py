"""The whole `meeting` and `close-mic` commands, beside a script that runs 50 iterations of AuxIVA."""

from scripts.benchmarks import recordings
from scripts.benchmarks.harness import Bench, heading, timed


def run(bench: Bench) -> None:
    heading("whole command", "AuxIVA script", target=True)
    for method, label, path in [
        ("meeting", "8 channels", bench.meeting or recordings.meeting(bench)),
        ("close-mic", "4 talkers", bench.close_mics or recordings.close_microphones(bench)),
    ]:
        bench.compare(
            f"{method}, {label}",
            timed(lambda method=method, path=path: bench.bss("separate", path, "-m", method)),
            bench.peer("auxiva", path, sources=4, iterations=50, length=4096, hop=2048, model="gauss"),
            target=4,
        )
