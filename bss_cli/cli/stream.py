"""`bss stream`"""

import logging
import os
import sys
from pathlib import Path

import click

from bss_cli.cli.options import FOLDER, PATH, parse_channels
from bss_cli.errors import BssError, ConfigError
from bss_cli.messages import show_messages


@click.command()
@click.option(
    "-m",
    "--method",
    metavar="NAME",
    help="meeting, close-mic, noisy or auxiva.  [default: meeting, or noisy for one talker]",
)
@click.option(
    "-n", "--sources", type=int, metavar="N", help="Channels to write.  [default: as many as come in]"
)
@click.option(
    "--raw", metavar="FORMAT:RATE:CHANNELS", help="Samples with no header, in and out, such as s16le:16000:4."
)
@click.option(
    "--latency", metavar="TIME", help="The most by which the output trails, from 32ms.  [default: by method]"
)
@click.option(
    "--denoise/--no-denoise", default=None, help="Keep background noise out.  [default: all but auxiva do]"
)
@click.option("--dereverb", is_flag=True, help="Keep late reverberation out.")
@click.option("--channels", metavar="1,3", callback=parse_channels, help="Use only these microphones.")
@click.option("-o", "--out", type=FOLDER, metavar="DIR", help="Also write each source to a file there.")
@click.option(
    "--events", type=PATH, metavar="FILE", help="Write a JSON line as each talker starts and stops."
)
@click.option("--model", type=PATH, metavar="FILE", help="Go on from a saved model, with the same tracks.")
@click.option("--save-model", type=PATH, metavar="FILE", help="At the end, keep what was learnt.")
@click.option("-c", "--config", type=PATH, metavar="FILE", help="YAML that changes the method's settings.")
@click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change one setting. Repeatable."
)
@click.option("-q", "--quiet", is_flag=True, help="Show no notes, only warnings and errors.")
def stream(
    method: str | None,
    sources: int | None,
    raw: str | None,
    latency: str | None,
    denoise: bool | None,
    dereverb: bool,
    channels: tuple[int, ...] | None,
    out: Path | None,
    events: Path | None,
    model: Path | None,
    save_model: Path | None,
    config: Path | None,
    assignments: tuple[str, ...],
    quiet: bool,
) -> None:
    """Separate standard input while the sound arrives.

    Channel K of standard output is source K, sample for sample with the input. WAV in gives WAV out.
    It runs until the input ends, the reader leaves, or Ctrl-C.

    \b
    Examples:
      arecord -t raw -f S16_LE -r 16000 -c 4 | bss stream --raw s16le:16000:4 -n 4 | recogniser
      ffmpeg -i panel.mkv -f wav - | bss stream -m close-mic --latency 64ms | ffplay -
      arecord -f S16_LE -r 48000 -c 2 | bss stream --denoise --dereverb -o talk/
    """
    from bss_cli.live.ports import widen_input

    widen_input()
    if quiet:
        show_messages(logging.WARNING)
    out = None if out == Path("-") else out
    _check_usage(out, events, save_model)
    try:
        from bss_cli.audio.raw import RawLayout
        from bss_cli.config import parse_assignment, read_yaml
        from bss_cli.live.piping import Pipework, run_stream
        from bss_cli.live.request import flags, make_request

        layers = [read_yaml(config) if config else {}, *map(parse_assignment, assignments)]
        layers.append(flags(latency=latency, denoise=denoise, dereverb=dereverb or None, model=model))
        layout = RawLayout.parse(raw) if raw is not None else None
        request = make_request(method, *layers, n_sources=sources)
        run_stream(request, Pipework(layout, channels, not sys.stdout.isatty(), out, events, save_model))
    except KeyboardInterrupt:  # Before the first sample, so nothing is held.
        return


def _check_usage(out: Path | None, events: Path | None, save_model: Path | None) -> None:
    if Path("-") in (events, save_model):
        raise ConfigError("standard output carries the audio. Name a file, or /dev/stderr for --events.")
    if sys.stdout.isatty() and not (out or events or save_model):
        raise ConfigError("audio would go to the terminal. Pipe or redirect it, or name a folder with -o.")
    if sys.stdin is None or os.isatty(0):
        raise BssError("standard input: nothing is piped in. Pipe audio into the command.")
