from pathlib import Path

import pytest

from bss_cli.evaluation.datasets.layouts import find_cases
from bss_cli.evaluation.datasets.search import dataset_files
from bss_cli.evaluation.datasets.truth import early_images

ROOT = Path("root")


def layout(names, root=ROOT):
    """Each case's name, and its references, filters and dry sources as one string each."""

    def spelt(paths):
        return " ".join(path.relative_to(root).as_posix() for path in paths)

    cases = find_cases(root, [root / name for name in names.split()])
    return {case.name: (spelt(case.references), spelt(case.filters), spelt(case.dry)) for case in cases}


def references(names):
    return {name: files[0] for name, files in layout(names).items()}


def test_sisec_names_keep_apart_cases_that_start_alike():
    files = "a_mix.wav a_sim_2.wav a_sim_1.wav a_1_mix.flac a_1_sim_1.flac a_1_sim_2.flac a_10_mix.wav"
    assert references(files) == {
        "a": "a_sim_1.wav a_sim_2.wav",
        "a_1": "a_1_sim_1.flac a_1_sim_2.flac",
        "a_10": "",
    }


def test_filters_and_dry_sources_come_with_the_images():
    found = layout("a_mix.wav a_sim_1.wav a_src_1.wav a_filt_1.wav b_mix.wav b_src_1.wav b_filt_1.wav")
    assert found["a"] == ("a_sim_1.wav", "a_filt_1.wav", "a_src_1.wav")
    assert found["b"] == ("b_src_1.wav", "b_filt_1.wav", "")


def test_sisec_as_downloaded_shares_dry_sources_and_keeps_filters_in_one_array(tmp_path):
    (tmp_path / "dev1_male_synth_filt.mat").touch()
    files = "dev1_male_src_1.wav dev1_male_synth_mix.wav dev1_male_synth_sim_1.wav"
    assert layout(files, tmp_path) == {
        "dev1_male_synth": ("dev1_male_synth_sim_1.wav", "dev1_male_synth_filt.mat", "dev1_male_src_1.wav")
    }


def test_a_folder_per_mixture_takes_all_but_the_noise_as_sources():
    files = "x/Mixture.wav x/vocals.wav x/bass.wav x/noise.wav y/mix.wav y/s10.wav y/s2.wav y/rir_1.wav"
    assert layout(files) == {
        "x": ("x/bass.wav x/vocals.wav", "", ""),
        "y": ("y/s2.wav y/s10.wav", "y/rir_1.wav", ""),
    }


def test_the_dataset_may_be_one_mixtures_folder():
    assert references("mix.flac source_1.flac source_2.flac") == {"mix": "source_1.flac source_2.flac"}


def test_parallel_folders_pair_files_by_name():
    files = "tt/mix_both/u.wav tt/mix_single/u.wav tt/noise/u.wav tt/s2/u.wav tt/s1/u.wav"
    assert references(files) == {"tt/mix_both/u": "tt/s1/u.wav tt/s2/u.wav", "tt/mix_single/u": "tt/s1/u.wav"}


def test_parallel_folders_pair_rooms_by_their_ending():
    files = "mix_clean_reverb/u.wav s1_anechoic/u.wav s1_reverb/u.wav s2_anechoic/u.wav s2_reverb/u.wav"
    assert references(files) == {"mix_clean_reverb/u": "s1_reverb/u.wav s2_reverb/u.wav"}


@pytest.mark.parametrize(
    ("files", "missing"),
    [
        ("a_mix.wav a_sim_1.wav a_sim_3.wav", "a_sim_2.wav"),
        ("a_mix.wav a_sim_2.wav", "a_sim_1.wav"),
        ("mix/u.wav s1/u.wav s2/other.wav", "s2/u.wav"),
    ],
)
def test_a_missing_source_is_expected_rather_than_dropped(files, missing):
    (listed,) = references(files).values()
    assert missing in listed.split()


def test_cases_are_ordered_as_people_count():
    assert list(references("c10_mix.wav c2_mix.wav 3_mix.wav")) == ["3", "c2", "c10"]


@pytest.mark.parametrize("linear", ["linear_mixture", "linear_mix"])
def test_musdb_has_four_stems_whatever_sums_lie_beside_them(linear):
    stems = ["bass", "drums", "other", "vocals"]
    files = " ".join(f"a/{name}.wav" for name in [*stems, "mixture", "accompaniment", linear])
    assert references(f"{files} b/mixture.wav b/vocals.wav b/accompaniment.wav") == {
        "a": " ".join(f"a/{name}.wav" for name in stems),
        "b": "b/accompaniment.wav b/vocals.wav",
    }


def touch(root, names):
    for name in names.split():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return names


@pytest.mark.parametrize("split", ["", "cv_dev93/"])
def test_sms_wsj_names_each_image_by_its_tail_and_expects_a_missing_half(tmp_path, split):
    names = (
        "observation/0_a early/0_a_0 early/0_a_1 tail/0_a_0 tail/0_a_1 noise/0_a observation/1_b tail/1_b_0"
    )
    files = touch(tmp_path, " ".join(f"{name.replace('/', '/' + split)}.wav" for name in names.split()))
    assert {name: found[0] for name, found in layout(files, tmp_path).items()} == {
        f"observation/{split}0_a": f"tail/{split}0_a_0.wav tail/{split}0_a_1.wav",
        f"observation/{split}1_b": f"early/{split}1_b_0.wav",
    }


@pytest.mark.parametrize(
    ("images", "early"),
    [
        ("a_sim_1.wav a_sim_2.wav", "a_early_1.wav a_early_2.wav"),
        ("a_sim_1.wav a_sim_2.wav", "a_early.wav a_early.wav"),
        ("s1/u.wav s2/u.wav", "s1_early/u.wav s2_early/u.wav"),
        ("s1_reverb/u.wav", "s1_anechoic/u.wav"),
        ("tail/tt/u_0.wav", "early/tt/u_0.wav"),
    ],
)
def test_early_images_are_found_beside_the_images(workdir, images, early):
    paths = [Path(name) for name in images.split()]
    assert early_images(paths) == ()
    touch(workdir, early)
    assert early_images(paths) == tuple(map(Path, early.split()))


def test_turns_are_found_by_the_mixtures_name_and_make_a_case_by_themselves(tmp_path):
    touch(tmp_path, "a.rttm b/turns.rttm c/rttm/u.rttm real/rttm/monday.rttm")
    files = (
        "a_mix.wav a_sim_1.wav b/mix.wav c/mix/u.wav c/s1/u.wav c/noise/u.wav real/audio/monday.wav other.wav"
    )
    cases = find_cases(tmp_path, [tmp_path / name for name in files.split()])
    assert {case.name: case.turns.relative_to(tmp_path).as_posix() for case in cases} == {
        "a": "a.rttm",
        "b": "b/turns.rttm",
        "c/mix/u": "c/rttm/u.rttm",
        "real/audio/monday": "real/rttm/monday.rttm",
    }


def test_linked_sources_serve_every_mixture_and_linked_folders_add_none(tmp_path):
    touch(tmp_path, "store/x.wav v1/a_mix.wav v1/b_mix.wav tt/mix/u.wav tt/s1/u.wav cv/mix/u.wav")
    links = {
        "v1/a_sim_1.wav": "store/x.wav",
        "v1/b_sim_1.wav": "store/x.wav",
        "cv/s1": "tt/s1",
        "v2": "v1",
        "v1/up": ".",
    }
    for link, target in links.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    cases = find_cases(tmp_path, dataset_files(tmp_path, {".wav"}, lambda _: False, pytest.fail))
    assert {case.name: len(case.references) for case in cases} == {
        "cv/mix/u": 1,
        "tt/mix/u": 1,
        "v1/a": 1,
        "v1/b": 1,
    }
