"""`bss export` and `bss transcribe` from Python. The commands run the same path."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from bss_cli.batch.finishing import export_result, find_results, transcribe_result
from bss_cli.config import check, merge
from bss_cli.delivery.result import Stored
from bss_cli.delivery.settings import Cast, ExportSettings, TranscriptSettings
from bss_cli.messages import log
from bss_cli.runtime.parallel import available_cores


def export(result: str | PathLike[str], out: str | PathLike[str], **options: Any) -> list[Path]:
    """Make finished files in `out` from a result folder, or from a folder of many, and return their paths.

    `options` are those of `bss export`: `loudness=-16, mixdown=True, join=[[2, 5]], names=["Ann", "Bo"]`.

    Raises:
        BssError: With the cause and the remedy, at the first result that cannot be exported.
    """
    settings = check(merge({}, options), ExportSettings, "export")
    found = _results(result, settings)
    return [path for place, one in found.items() for path in export_result(one, Path(out, place), settings)]


def transcribe(result: str | PathLike[str], *, jobs: int | None = None, **options: Any) -> list[Path]:
    """Write who said what into a result folder, or into each of many, and return the paths.

    `options` are those of `bss transcribe`: `model="small", language="en", names=["Ann", "Bo"]`.

    Raises:
        BssError: With the cause and the remedy, as when the extra or the model is missing.
    """
    from bss_cli.delivery.recognition import Recogniser

    settings = check(merge({}, options), TranscriptSettings, "transcribe")
    found = _results(result, settings)
    recogniser = Recogniser(settings.model, settings.language, jobs or available_cores())
    return [path for one in found.values() for path in transcribe_result(one, recogniser, settings)]


def _results(folder: str | PathLike[str], cast: Cast) -> dict[Path, Stored]:
    def warn(result: Path, message: str) -> None:
        warnings.warn(f"{result}: {message}", stacklevel=2)

    return find_results(Path(folder), cast, warn, lambda *said: log.info("%s: %s", *said))
