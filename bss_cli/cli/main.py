"""The `bss` command: its subcommands, and how errors become exit statuses."""

import gc
import logging
import os
from typing import Any

import click

from bss_cli.cli.compile import compile_kernels
from bss_cli.cli.demo import demo
from bss_cli.cli.evaluate import evaluate
from bss_cli.cli.export import export
from bss_cli.cli.methods import methods
from bss_cli.cli.score import score
from bss_cli.cli.separate import separate
from bss_cli.cli.simulate import simulate
from bss_cli.cli.stream import stream
from bss_cli.cli.transcribe import transcribe
from bss_cli.errors import BssError, ConfigError
from bss_cli.messages import log, show_messages
from bss_cli.pipes import outlast_readers
from bss_cli.runtime.allocator import keep_freed_memory
from bss_cli.runtime.interrupts import INTERRUPTED_STATUS, handle_interrupts
from bss_cli.version import __version__


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order of a user's work, where click would sort them by name."""
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        show_messages(logging.DEBUG if os.environ.get("BSS_DEBUG") else logging.INFO)
        try:
            return super().invoke(ctx)
        except BssError as error:
            log.error("%s", error)
            ctx.exit(2 if isinstance(error, ConfigError) else 1)
        except KeyboardInterrupt:
            log.error("interrupted. Finished results are kept, and --resume carries on from them.")
            ctx.exit(INTERRUPTED_STATUS)
        except MemoryError:
            log.error("out of memory. Try shorter files, or a machine with more.")
            ctx.exit(1)
        except OSError as error:
            log.error(
                "%s: %s. Check the path, its permissions and the free space.",
                error.filename or "output",
                error.strerror,
            )
            ctx.exit(1)


@click.group(
    cls=_Commands,
    commands=[
        separate,
        stream,
        export,
        transcribe,
        evaluate,
        score,
        methods,
        simulate,
        demo,
        compile_kernels,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="bss")
def bss() -> None:
    """Get a clean track for each talker or instrument from a recording with several microphones.

    \b
    A meeting             bss separate meeting.wav -m meeting
    A microphone each     bss separate ann.wav bo.wav --merge -m close-mic
    A noisy room          bss separate lecture.wav -n 1 --denoise --dereverb
    Anything else         bss separate mix.wav -n 3
    Live sound            bss stream -m meeting < meeting.wav > talkers.wav
    A result to publish   bss export separated/close-mic/ann -o episode --mixdown
    A result to read      bss transcribe separated/meeting/meeting
    A dataset             bss evaluate dataset/ -m auto -m ilrma
    Nothing yet           bss demo
    """


def _ignore_numba_switches() -> None:
    """Such as NUMBA_DISABLE_JIT, left in the shell to debug another program. Kernels only run compiled."""
    heeded = ("NUMBA_CACHE_DIR", "NUMBA_CPU_", "NUMBA_ENABLE_AVX")
    if not os.environ.get("BSS_DEBUG"):
        for name in [
            name for name in os.environ if name.startswith("NUMBA_") and not name.startswith(heeded)
        ]:
            del os.environ[name]
    os.environ["NUMBA_DISABLE_JIT"] = "0"  # It wins over a .numba_config.yaml.


def main() -> None:
    # Set before NumPy loads: cores are shared out by --jobs, and idle BLAS threads would spin on them.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = "1"
    # Importing numba makes many objects and no garbage; searching them costs a tenth of a short run.
    gc.set_threshold(200_000)
    keep_freed_memory()
    _ignore_numba_switches()
    handle_interrupts()
    outlast_readers()
    try:
        bss(prog_name="bss")
    finally:
        gc.freeze()
