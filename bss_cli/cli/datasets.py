"""From the dataset that `bss evaluate` is given to its cases."""

import dataclasses
import itertools
import os
from collections.abc import Collection, Sequence
from pathlib import Path

from bss_cli.audio.kaldi import WAV_SCP, is_scp
from bss_cli.audio.suffixes import AUDIO_SUFFIXES
from bss_cli.batch.results import is_result_folder
from bss_cli.errors import BssError, ConfigError
from bss_cli.evaluation.datasets import annotations
from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.datasets.kaldi import read_data_folder
from bss_cli.evaluation.datasets.layouts import find_cases, source_folders_beside
from bss_cli.evaluation.datasets.manifest import read_manifest
from bss_cli.evaluation.datasets.search import dataset_files
from bss_cli.evaluation.datasets.truth import early_images
from bss_cli.messages import log

_MANIFEST = "manifest.csv"


def read_dataset(dataset: Path, out: Path, *, early: bool = False, turns: Sequence[Path] = ()) -> list[Case]:
    """The cases of a manifest, a wav.scp or a folder in any known layout. `early` swaps in the early images.

    `turns` are RTTM and UEM files that lie elsewhere, or their folders.
    """
    manifest = dataset / _MANIFEST if dataset.is_dir() else dataset
    if dataset.is_file() and dataset.suffix.lower() in AUDIO_SUFFIXES:
        raise ConfigError(
            f"{dataset} is a recording, not a dataset. Name the folder that holds it and its true sources, "
            "or use `bss separate`, which scores against each --reference."
        )
    given = [file for path in turns for file in _annotations_in(path, out)]
    if dataset.is_dir() and not manifest.is_file():
        cases = _search(dataset, out, given)
    elif is_scp(dataset):
        cases = read_data_folder(dataset, given)
    else:
        known = annotations.Annotations(given)
        listed = read_manifest(manifest, needs_truth=not given)
        cases = [known.attach(case, case.mixture if case.other_channels else None) for case in listed]
    if given and not any(case.turns in given or case.uem in given for case in cases):
        log.warning("no recording takes its turns from %s. Check the names in the second field.", turns[0])
    return _with_early_references(cases, dataset) if early else cases


def _annotations_in(path: Path, out: Path) -> list[Path]:
    files = _files(path, annotations.SUFFIXES, out) if path.is_dir() else [path]
    if not files or not files[0].is_file():
        raise ConfigError(f"--true-turns {path}: there is no RTTM or UEM file. Check the path.")
    return files


def _files(folder: Path, suffixes: Collection[str], out: Path) -> list[Path]:
    results = Path(os.path.realpath(out))
    found = dataset_files(
        folder,
        suffixes,
        lambda inner: inner == results or is_result_folder(inner),
        lambda problem: log.warning("%s", problem),
    )
    return list(found)


def _search(dataset: Path, out: Path, given: Sequence[Path]) -> list[Case]:
    root = dataset if dataset.name not in ("", "..") else dataset.resolve()
    sources = source_folders_beside(root)  # One condition of a corpus has its true sources next door.
    folders, root = ([root, *sources], root.parent) if sources else ([dataset], dataset)
    suffixes = {*AUDIO_SUFFIXES, *annotations.SUFFIXES}
    files = list(itertools.chain(*(_files(folder, suffixes, out) for folder in folders)))
    audio = [file for file in files if file.suffix.lower() in AUDIO_SUFFIXES]
    cases = find_cases(root, audio, annotations.Annotations([*given, *sorted(set(files) - set(audio))]))
    if not any(case.references or case.turns for case in cases):
        if (dataset / WAV_SCP).is_file():
            return read_data_folder(dataset / WAV_SCP, given)
        raise BssError(
            f"{dataset} holds no mixture with its true sources. Expected NAME_mix.wav beside NAME_sim_1.wav, "
            "folders that each hold mix.wav and its sources, folders mix/ s1/ s2/, recordings with RTTM "
            "files, a CSV manifest or a wav.scp. Without any truth, use `bss separate`."
        )
    return cases


def _with_early_references(cases: Sequence[Case], dataset: Path) -> list[Case]:
    early = [case.early or early_images(case.references) for case in cases]
    if not any(early):
        raise BssError(
            f"{dataset} holds no early images, such as NAME_early_1.wav beside NAME_sim_1.wav. "
            "Drop --early, or make them with `bss simulate --early`."
        )
    return [dataclasses.replace(case, references=own) for case, own in zip(cases, early, strict=True)]
