"""What the path from a recording to its result needs to know of a method."""

from dataclasses import dataclass
from typing import Literal

Family = Literal[
    "determined", "underdetermined", "known_filters", "moving", "conversation", "close_mic", "noise", "auto"
]


@dataclass(frozen=True)
class Traits:
    needs_channel_per_source: bool = False
    filters: Literal["needed", "optional", "refused"] = "refused"  # The room's impulse responses.
    at_own_microphones: bool = False  # Source K belongs to channel K, so all channels and bins are kept.
    finds_talkers: bool = False  # Its learner counts them and finds their turns.
    follows_turns: bool = False  # It heeds `Problem.turns`.
    chooses: bool = False  # It picks among other methods.
    denoises: bool = False  # By default.
    is_denoiser: bool = False  # It has work to do on a single source.
    has_own_order: bool = False  # Its sources are not to be sorted by direction.
    solves_afresh: bool = False  # Nothing that it finds in one block holds for the next.
    appetite: float = 1.0  # The memory that it takes, against most methods.


# A method declares its traits by its family, as plug-ins always have.
FAMILIES: dict[str, Traits] = {
    "auto": Traits(filters="optional", follows_turns=True, chooses=True),
    "conversation": Traits(finds_talkers=True, follows_turns=True, denoises=True, has_own_order=True),
    "noise": Traits(denoises=True, is_denoiser=True, appetite=1.15),
    "determined": Traits(needs_channel_per_source=True),
    "underdetermined": Traits(),
    "known_filters": Traits(filters="needed", solves_afresh=True),
    "moving": Traits(solves_afresh=True, appetite=2.3),
    "close_mic": Traits(at_own_microphones=True, denoises=True, has_own_order=True, solves_afresh=True),
}
