"""Telling mixtures, sources and filters apart by the names that datasets give them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from bss_cli.audio.filters import ARRAY_SUFFIXES
from bss_cli.evaluation.datasets.case import Case

_MIXTURE = re.compile(r"(|.*_)mix(?:ture)?", re.IGNORECASE | re.DOTALL)
_NUMBERED = re.compile(r"(|.*_)(sim|src|dry|filt|filter|rir)_?(\d{1,2})", re.IGNORECASE | re.DOTALL)
_ROLES = {"sim": "image", "src": "dry", "dry": "dry", "filt": "filter", "filter": "filter", "rir": "filter"}
_SOURCE_FOLDER = re.compile(r"s(\d{1,2})(_.+)?", re.IGNORECASE)

Numbered = dict[tuple[str, str], dict[int, Path]]  # Files by how their names start, role and number.


def find_cases(root: Path, files: Iterable[Path]) -> list[Case]:
    """The cases among the audio `files` under `root`. Each folder may have a layout of its own."""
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
        else:
            cases += _side_by_side(place, own)
    return sorted(cases, key=lambda case: _natural_order(case.name))


def _source_folders(mixtures: Path, siblings: Sequence[re.Match[str]]) -> tuple[Path, ...]:
    """s1, s2 and so on. WHAMR! pairs mix_both_reverb with s1_reverb, and mix_single holds only s1."""
    paired = {
        int(match[1]): mixtures.with_name(match[0])
        for match in siblings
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
        if match := _MIXTURE.fullmatch(file.stem):
            mixtures.append((match[1], file))
        elif match := _NUMBERED.fullmatch(file.stem):
            numbered[match[1], _ROLES[match[2].lower()]][int(match[3])] = file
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
