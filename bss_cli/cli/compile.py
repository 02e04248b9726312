"""`bss compile`"""

import click

from bss_cli.cli.progress import progress_bar
from bss_cli.errors import BssError
from bss_cli.messages import log


@click.command(name="compile")
@click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Cores to use.  [default: all]")
def compile_kernels(jobs: int | None) -> None:
    """Compile every method's kernels now, so that no run has to.

    Run it once after installing, as when building a container image. It prints the folder that holds them.
    NUMBA_CACHE_DIR chooses another.
    """
    from bss_cli.batch.rehearsal import compile_all
    from bss_cli.runtime.jit import writable_folder
    from bss_cli.runtime.parallel import available_cores

    if (folder := writable_folder()) is None:
        raise BssError(
            "no folder can take the compiled kernels. Set NUMBA_CACHE_DIR to one that is writable."
        )
    log.info("Compiling all kernels for this machine. It takes a minute or two.")
    with progress_bar("compiling", hidden=False) as progress:
        compile_all(jobs or available_cores(), progress)
    click.echo(folder)
