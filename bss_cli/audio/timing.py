"""Where each of several merged files lies, as the user and `metrics.json` are told."""

from dataclasses import dataclass
from typing import Any, Literal

Status = Literal["reference", "same_clock", "moved", "stamped", "continues", "unrelated", "unchecked"]

_MOST_LISTED = 12
_FILM_PPM = (800, 1200)


@dataclass(frozen=True)
class FileTiming:
    name: str
    rate: int
    status: Status
    offset_seconds: float = 0.0  # Its start on the first file's clock. Negative if it began earlier.
    drift_ppm: float = 0.0  # The mean. Positive if its clock runs fast.
    holes: tuple[
        tuple[float, float], ...
    ] = ()  # When it lacks sound, in the result's time, and for how long.
    follows: str | None = None  # The part before it, of a take that was split.

    def as_json(self) -> dict[str, Any]:
        return {
            "file": self.name,
            "rate": self.rate,
            "status": self.status,
            "offset_seconds": round(self.offset_seconds, 6),
            "drift_ppm": round(self.drift_ppm, 3),
            "holes": [{"seconds": round(at, 3), "length_seconds": round(n, 6)} for at, n in self.holes],
            "follows": self.follows,
        }

    @property
    def note(self) -> str | None:
        """One line for the user, if anything was found out."""
        way = "earlier" if self.offset_seconds < 0 else "later"
        starts = f"starts {abs(self.offset_seconds):.4f} s {way} than the first file"
        is_film = _FILM_PPM[0] < abs(self.drift_ppm) < _FILM_PPM[1]
        drifts = f"drifts by {self.drift_ppm:+.1f} ppm" + ", as between film and video speeds" * is_film
        fact = {
            "moved": f"{starts}, and {drifts}; it was put on that file's clock",
            "same_clock": "is on the first file's clock already",
            "stamped": f"shares no sound with the first file, and is placed by its start time: it {starts}",
            "continues": f"follows {self.follows}, and the two are joined as one take",
        }.get(self.status)
        return fact and f"{self.name} {fact}"

    @property
    def warning(self) -> str | None:
        if not self.holes:
            return None
        listed = [f"{length:.3f} s at {at:.2f} s" for at, length in self.holes[:_MOST_LISTED]]
        if n_more := len(self.holes) - len(listed):
            listed.append(f"and {n_more} more that metrics.json lists")
        return (
            f"{self.name} was paused, was edited or lost samples. It lacks {', '.join(listed)}; "
            "silence fills in, and keeps the rest in step"
        )
