from pathlib import Path

import pytest

from bss_cli.evaluation.datasets.layouts import find_cases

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
