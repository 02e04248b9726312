"""The scorer against mir_eval: in one process, and as a whole command."""

import warnings

import numpy as np
import soundfile
from mir_eval import separation

from bss_cli.evaluation.metrics.scoring import score
from scripts.benchmarks.harness import Bench, heading, timed

# What a user would run in place of `bss score`. Its arguments are the references, then the estimates.
_MIR_EVAL_SCRIPT = """
import sys, numpy, soundfile, mir_eval.separation
signals = numpy.stack([soundfile.read(path)[0] for path in sys.argv[1:]])
print(mir_eval.separation.bss_eval_images(*numpy.split(signals, 2)))
"""


def run(bench: Bench) -> None:
    case = bench.case(3, 2)
    bench.bss("separate", case.path, "--method", "binwise", "--sources", 3, "--out", "scoring")
    outputs = sorted((bench.scratch / "scoring" / "binwise" / case.path.stem).glob("source_*.wav"))
    true, found = (
        np.stack([soundfile.read(path)[0] for path in paths]) for paths in (case.references, outputs)
    )

    def bss_eval_images() -> None:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # Its notice of deprecation.
            separation.bss_eval_images(true, found)

    arguments = [f"--reference={path}" for path in case.references] + [
        f"--estimate={path}" for path in outputs
    ]
    measures = {
        "the scorer": (lambda: score(true, found), bss_eval_images),
        "`bss score`, whole command": (
            lambda: bench.bss("score", *arguments),
            lambda: bench.python("-c", _MIR_EVAL_SCRIPT, *case.references, *outputs),
        ),
    }
    heading("scoring 3 stereo sources of 10 s", "mir_eval")
    for label, (ours, baseline) in measures.items():
        bench.compare(label, timed(ours), timed(baseline))
