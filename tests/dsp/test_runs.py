import numpy as np
import pytest

from bss_cli.dsp import runs


def flags(text):
    return np.array([[mark == "#" for mark in text]])


@pytest.mark.parametrize(
    ("tidy", "before", "after"),
    [
        (lambda active: runs.widen(active, 1, 2), "#....#....", "###.####.."),
        (lambda active: runs.bridge_gaps(active, 2), ".#..#...#.", ".####...#."),
        (lambda active: runs.drop_short(active, 3), "#.##.###.#", "#....###.#"),
        (lambda active: runs.runs_holding(active, flags("..#...#...")), "###.##.###", "###......."),
    ],
)
def test_runs_are_tidied(tidy, before, after):
    np.testing.assert_array_equal(tidy(flags(before)), flags(after))
