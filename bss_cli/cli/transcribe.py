"""`bss transcribe`"""

from pathlib import Path
from typing import Any

import click

from bss_cli.cli.finishing import finish_each, result_options, results_in, settings_from
from bss_cli.cli.progress import progress_bar


@click.command()
@click.option(
    "-m", "--model", metavar="NAME|DIR", help="A Whisper model for faster-whisper.  [default: small]"
)
@click.option("--language", metavar="CODE", help="Such as en or de.  [default: told from the speech]")
@click.option("-j", "--jobs", type=click.IntRange(1, 4096), metavar="N", help="Cores to use.  [default: all]")
@result_options
def transcribe(result: Path, config: Path | None, jobs: int | None, quiet: bool, **flags: Any) -> None:
    """Write down who said what, each from their own track.

    RESULT is a folder that `bss separate` wrote, or one that holds many. Each result gets transcript.txt,
    .srt, .vtt and .json. Needs the transcribe extra.

    \b
    Examples:
      bss transcribe separated/meeting/talk --names Ann,Bo,Cy
      bss transcribe separated/ --model large-v3 --language de
    """
    from bss_cli.batch.finishing import transcribe_result
    from bss_cli.delivery.recognition import Recogniser
    from bss_cli.delivery.settings import TranscriptSettings
    from bss_cli.runtime.parallel import available_cores

    settings = settings_from(TranscriptSettings, config, flags)
    results = results_in(result, settings, quiet=quiet)
    recogniser = Recogniser(settings.model, settings.language, jobs or available_cores())
    with progress_bar("transcribing", hidden=quiet) as progress:
        finish_each(results, lambda _, one: transcribe_result(one, recogniser, settings, progress))
