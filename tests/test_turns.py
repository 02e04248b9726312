import numpy as np

from bss_cli.turns import Turn, Turns

TURNS = Turns((Turn(0, 0, 2), Turn(1, 1.5, 3), Turn(0, 4, 5)), ("Ann", "Bo"))


def test_activity_survives_a_round_trip():
    active = np.random.default_rng(0).random((3, 200)) < 0.5
    active[2] = False
    turns = Turns.from_activity(active, 0.1)
    assert np.array_equal(turns.active(0.1 * np.arange(200) + 0.05, 3), active)
    assert np.allclose(turns.talking_seconds(3), 0.1 * active.sum(axis=1))


def test_a_margin_widens_turns_even_until_they_overlap():
    assert TURNS.active([1, 2, 3, 5.5, 7], 2).tolist() == [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0]]
    assert TURNS.active([1, 2, 3, 5.5, 7], 2, margin=1.5).tolist() == [[1, 1, 1, 1, 0], [1, 1, 1, 0, 0]]


def test_names_follow_their_sources():
    swapped = TURNS.reordered([1, 0])
    assert swapped.names == ("Bo", "Ann")
    assert swapped.talking_seconds(2) == [1.5, 3]
    assert TURNS.reordered([1]) == Turns((Turn(0, 1.5, 3),), ("Bo",))


def test_joining_merges_only_the_spans_of_one_source():
    later = Turns((Turn(0, 0, 1), Turn(1, 0, 2))).shifted(5)
    assert TURNS.joined(later) == Turns((*TURNS.spans[:2], Turn(0, 4, 6), Turn(1, 5, 7)), TURNS.names)


def test_a_stretch_holds_only_what_is_said_in_it():
    assert TURNS.within(1, 4).spans == (Turn(0, 1, 2), Turn(1, 1.5, 3))
