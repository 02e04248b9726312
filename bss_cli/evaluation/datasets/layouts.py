"""Telling mixtures, sources and filters apart by the names that datasets give them."""

import dataclasses
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from bss_cli.audio.filters import ARRAY_SUFFIXES
from bss_cli.evaluation.datasets.annotations import MIXTURE, Annotations
from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.datasets.channels import channel_groups
from bss_cli.evaluation.datasets.truth import in_sibling_folder

_NUMBERED = re.compile(r"(|.*_)(sim|early|src|dry|filt|filter|rir)_?(\d{1,2})", re.IGNORECASE | re.DOTALL)
_ROLES = {"sim": "image", "src": "dry", "filt": "filter", "rir": "filter"}  # The others are their own names.
_SOURCE_FOLDER = re.compile(r"s(\d{1,2})(_.+)?", re.IGNORECASE)
# Beside MUSDB's stems, musdbconvert writes sums of them: each name, and the stems that show it to be one.
_SUMS = {
    "accompaniment": {"mixture", "drums", "bass", "other"},
    "linear_mixture": {"mixture", "vocals"},
    "linear_mix": {"mixture", "vocals"},
}

Numbered = dict[tuple[str, str], dict[int, Path]]  # Files by how their names start, role and number.


def find_cases(root: Path, files: Iterable[Path], annotations: Annotations | None = None) -> list[Case]:
    """The cases among the audio `files` under `root`. Each folder may have a layout of its own."""
    files = list(files)
    known, groups = annotations or Annotations(), channel_groups(files)
    channels = set(itertools.chain(*groups.values()))
    recordings = [*(file for file in files if file not in channels), *groups]

    def completed(case: Case) -> Case:
        """A true source with a file for each channel is scored at the first."""
        first, *others = groups.get(case.mixture, (case.mixture,))
        references = tuple(groups.get(path, (path,))[0] for path in case.references)
        whole, case = case.mixture, dataclasses.replace(case, mixture=first, references=references)
        return known.attach(
            dataclasses.replace(case, other_channels=tuple(others)), whole if others else None
        )

    found = _with_sources(root, recordings)
    cases = list(map(completed, found))
    # Real meetings have no true sources. Any other recording whose turns are known is a case too.
    used = {path for case in found for path in (case.mixture, *case.references, *case.dry)}
    taken = {(case.turns, case.session) for case in cases}
    rest = (
        Case(path.relative_to(root).with_suffix("").as_posix(), path, ())
        for path in recordings
        if path not in used
    )
    cases += (case for case in map(completed, rest) if case.turns and (case.turns, case.session) not in taken)
    return _each_once(sorted(cases, key=lambda case: _natural_order(case.name)))


def source_folders_beside(folder: Path) -> list[Path]:
    """If this is a folder of mixtures such as mix_clean, those that hold their sources."""
    if not folder.name.lower().startswith("mix"):
        return []
    siblings = (_SOURCE_FOLDER.fullmatch(path.name) for path in folder.parent.glob("[sS][0-9]*/"))
    return list(filter(Path.is_dir, _source_folders(folder, list(filter(None, siblings)))))


def _with_sources(root: Path, files: Iterable[Path]) -> list[Case]:
    folders: dict[Path, list[Path]] = defaultdict(list)
    for file in files:
        folders[file.parent].append(file)
    numbered_folders: dict[Path, list[re.Match[str]]] = defaultdict(list)
    for folder in folders:
        if match := _SOURCE_FOLDER.fullmatch(folder.name):
            numbered_folders[folder.parent].append(match)

    cases: list[Case] = []
    for folder, own in folders.items():
        place = folder.relative_to(root)
        siblings = numbered_folders[folder.parent]
        if folder.name.lower().startswith("mix") and siblings:
            cases += _parallel_folders(place, own, _source_folders(folder, siblings))
        elif (early := in_sibling_folder(own[0], "observation", "early")) and early.parent.is_dir():
            cases += (_split_images(place, mixture) for mixture in own)
        else:
            cases += _side_by_side(place, _without_sums(own))
    return cases


def _each_once(cases: Sequence[Case]) -> list[Case]:
    """A link to a folder shows its cases a second time."""
    distinct: dict[tuple[str, ...], Case] = {}
    for case in cases:
        distinct.setdefault(tuple(map(os.path.realpath, (case.mixture, *case.references))), case)
    return list(distinct.values())


def _without_sums(files: Sequence[Path]) -> list[Path]:
    stems = {file.stem.lower() for file in files}
    sums = {name for name, parts in _SUMS.items() if parts <= stems}
    return [file for file in files if file.stem.lower() not in sums]


def _split_images(place: Path, mixture: Path) -> Case:
    """SMS-WSJ: observation/ID, and each image in two halves, early/ID_K and tail/ID_K, counted from 0."""

    def halves(ending: str) -> list[Path]:
        file = mixture.with_stem(mixture.stem + ending)
        return [in_sibling_folder(file, "observation", half) or file for half in ("early", "tail")]

    numbered = (halves(f"_{k}") for k in itertools.count())
    pairs = list(itertools.takewhile(lambda pair: any(map(os.path.lexists, pair)), numbered)) or [halves("")]
    # An early half that is missing is expected, so that the case fails and names it.
    references = tuple(tail if early.is_file() else early for early, tail in pairs)
    return Case((place / mixture.stem).as_posix(), mixture, references)


def _source_folders(mixtures: Path, siblings: Sequence[re.Match[str]]) -> tuple[Path, ...]:
    """s1, s2 and so on. WHAMR! pairs mix_both_reverb with s1_reverb, and mix_single holds only s1."""
    paired = {
        int(match[1]): mixtures.with_name(match[0])
        for match in sorted(siblings, key=lambda match: len(match[0]))
        if mixtures.name.endswith(match[2] or "")
    }
    return _in_order(paired)[: 1 if mixtures.name.startswith("mix_single") else None]


def _parallel_folders(place: Path, mixtures: Sequence[Path], sources: Sequence[Path]) -> Iterator[Case]:
    """WSJ0-2mix and LibriMix: a mixture and its sources share a file name."""
    for mixture in mixtures:
        references = tuple(folder / mixture.name for folder in sources)
        yield Case((place / mixture.stem).as_posix(), mixture, references)


def _side_by_side(place: Path, files: Sequence[Path]) -> Iterator[Case]:
    """SiSEC's NAME_mix and NAME_sim_K, or a plain mix whose sources are the rest of its folder."""
    numbered: Numbered = defaultdict(dict)
    mixtures, others = [], []
    for file in files:
        if match := MIXTURE.fullmatch(file.stem):
            mixtures.append((match[1], file))
        elif match := _NUMBERED.fullmatch(file.stem):
            numbered[match[1], _ROLES.get(kind := match[2].lower(), kind)][int(match[3])] = file
        elif file.stem.lower() != "noise":
            others.append(file)

    for start, mixture in mixtures:
        images, dry, filters = (_in_order(numbered[start, role]) for role in ("image", "dry", "filter"))
        if not start and not images:
            images = tuple(sorted(others, key=lambda file: _natural_order(file.name)))
        arrays = (mixture.with_name(f"{start}filt{suffix}") for suffix in ARRAY_SUFFIXES)
        filters = filters or tuple(array for array in arrays if array.is_file())[:1]
        name = (place / start.removesuffix("_")).as_posix()
        yield Case(
            mixture.stem if name == "." else name,
            mixture,
            images or dry,
            filters,
            images and (dry or _shared_dry(start, numbered, len(images))),
        )


def _shared_dry(start: str, numbered: Numbered, n_sources: int) -> tuple[Path, ...]:
    """SiSEC keeps one dev1_female3_src_K for all the mixtures whose names start with dev1_female3."""
    for end in range(len(start) - 1, 0, -1):
        if len(dry := numbered.get((start[:end], "dry"), {})) == n_sources:
            return _in_order(dry)
    return ()


def _in_order(paths: Mapping[int, Path]) -> tuple[Path, ...]:
    """A gap in the numbers gives the path that is missing, so that its case fails and names it."""
    if not paths:
        return ()
    last = paths[max(paths)]

    def expected(number: int) -> Path:
        return last.with_stem(re.sub(r"\d+(?=\D*$)", str(number), last.stem))

    return tuple(paths.get(number) or expected(number) for number in range(min(1, *paths), max(paths) + 1))


def _natural_order(name: str) -> list[str | int]:
    """Puts case_2 before case_10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]
