"""A count of the sources, and how sure it is."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class SourceCount:
    count: int
    confidence: float  # Roughly the chance that the count is right.
    evidence: dict[str, Any]  # Plain JSON values.

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def note(self, noun: str) -> str:
        return f"counted {self.count} {noun}(s), with confidence {self.confidence:.2f}"
