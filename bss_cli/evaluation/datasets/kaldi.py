"""A Kaldi data folder: wav.scp, with ESPnet's spk1.scp, spk2.scp and so on, or an RTTM file, beside it."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path

from bss_cli.audio.kaldi import read_scp
from bss_cli.errors import ConfigError
from bss_cli.evaluation.datasets.annotations import SUFFIXES, Annotations
from bss_cli.evaluation.datasets.case import Case

_RTTM_NAMES = ("rttm", "ref_rttm")


def read_data_folder(scp: Path, given: Sequence[Path] = ()) -> list[Case]:
    """A case for each line of `scp`. `given` are RTTM and UEM files that lie elsewhere."""
    names = (scp.with_name(f"spk{k}.scp") for k in itertools.count(1))
    talkers = [read_scp(path, _refuse) for path in itertools.takewhile(Path.is_file, names)]
    beside = [path for path in sorted(scp.parent.iterdir()) if path.suffix.lower() in SUFFIXES]
    bare = next(filter(Path.is_file, map(scp.with_name, _RTTM_NAMES)), None)
    known = Annotations([*given, *beside])
    cases = []
    for key, (mixture, *others) in read_scp(scp, _refuse).items():
        references = tuple(talker[key][0] for talker in talkers if key in talker)
        case = Case(key, mixture, references, other_channels=tuple(others), session=key)
        # The turns know a recording by its id, whatever its file is called.
        labelled = known.attach(
            dataclasses.replace(case, mixture=scp.parent / f"{key.replace('/', '_')}.wav")
        )
        cases.append(dataclasses.replace(case, turns=labelled.turns or bare, uem=labelled.uem))
    if not any(case.references or case.turns for case in cases):
        raise ConfigError(
            f"{scp} has no truth beside it. List the true sources in spk1.scp, spk2.scp and so on, "
            "or give the turns as rttm or with --true-turns. Without any truth, use `bss separate`."
        )
    return cases


def _refuse(message: str) -> None:
    """A mean over part of a data set would pass for that of the whole."""
    raise ConfigError(message)
