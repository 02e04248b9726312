"""Short digests, by which something made of a result can tell that the result has changed since."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

DIGITS = 20


def stamp(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=ascii).encode()).hexdigest()[:DIGITS]


def sources_stamp(metrics: Mapping[str, Any]) -> str:
    """Of the sources that a metrics.json describes. The first release kept no checksums."""
    sums = sorted((metrics.get("checksums") or {}).items())
    return stamp([item for item in sums if item[0].startswith("source_")] or metrics.get("fingerprint"))
