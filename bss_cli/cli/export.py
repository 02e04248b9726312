"""`bss export`"""

from pathlib import Path
from typing import Any

import click

from bss_cli.cli.finishing import finish_each, result_options, results_in, settings_from
from bss_cli.cli.options import PATH
from bss_cli.cli.progress import progress_bar
from bss_cli.errors import ConfigError


@click.command()
@click.option(
    "-o", "--out", type=PATH, default="exported", show_default=True, metavar="DIR", help="Where the files go."
)
@click.option(
    "--loudness",
    type=float,
    metavar="LUFS",
    help="Level each file, such as to -16, with true peaks under -1 dB.",
)
@click.option("--mixdown", is_flag=True, help="Also write all voices together, equally loud.")
@click.option(
    "--video", is_flag=True, help="Also write the input's picture with that sound, and any subtitles."
)
@click.option("--picture", metavar="FILE", help="With --video: the input, if it has moved or came by a pipe.")
@click.option("--segments", is_flag=True, help="Also write a file per turn, with Kaldi and lhotse manifests.")
@click.option("--format", type=click.Choice(["wav", "flac", "mp3", "aac", "opus"]), help="[default: wav]")
@click.option("--bits", type=click.Choice(["16", "24", "float"]), help="For wav and flac.  [default: 24]")
@click.option(
    "--bitrate", type=int, metavar="KBIT/S", help="For the others.  [default: 128 a channel, 96 for opus]"
)
@click.option("--rate", type=int, metavar="HZ", help="The sample rate.  [default: the result's]")
@click.option("--stereo", is_flag=True, help="Keep both channels of a result that has two.")
@result_options
def export(result: Path, out: Path, config: Path | None, quiet: bool, **flags: Any) -> None:
    """Make named, levelled and mixed files, or a clean video.

    RESULT is a folder that `bss separate` wrote, or one that holds many. Each track is named after its talker
    or its input.

    \b
    Examples:
      bss export separated/close-mic/ann -o episode --loudness -16 --mixdown --format mp3
      bss export separated/meeting/talk -o clean --video --names Ann,Bo,Cy
      bss export separated/meeting -o corpus --segments --rate 16000
    """
    from bss_cli.batch.finishing import export_result
    from bss_cli.delivery.export import form_of
    from bss_cli.delivery.settings import ExportSettings

    settings = settings_from(ExportSettings, config, flags)
    form_of(settings)
    if str(out) == "-" or (out.exists() and not out.is_dir()):
        raise ConfigError(f"an export goes in a folder, and {out} is not one. Name a folder with -o.")
    results = results_in(result, settings, quiet=quiet)
    if settings.picture and len(results) > 1:
        raise ConfigError(f"--picture is for one result, and {result} holds {len(results)}. Name one.")
    with progress_bar("exporting", hidden=quiet) as progress:
        finish_each(results, lambda place, one: export_result(one, out / place, settings, progress))
