"""`bss simulate`"""

from pathlib import Path

import click

from bss_cli.cli.options import FOLDER
from bss_cli.errors import BssError

EXAMPLES = """\b
Examples:
  bss simulate meeting
  bss simulate hva alice.wav bob.wav
  bss simulate c-palm speech/ --mixtures 10 --set room.rt60=0.4 -o rt400
  bss simulate --show hva > my-room.yaml
"""


@click.command(epilog=EXAMPLES)
@click.argument("scene")
@click.argument("dry", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--out",
    type=FOLDER,
    default="simulated",
    show_default=True,
    metavar="DIR",
    help="The dataset's folder.",
)
@click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change the scene. Repeatable."
)
@click.option(
    "-n", "--sources", type=click.IntRange(min=1), metavar="N", help="Use the scene's first N sources."
)
@click.option(
    "--mixtures",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="How many to make, each from another draw of the dry files.  [default: 1]",
)
@click.option("--name", help="How the files' names start.  [default: the scene's]")
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="For the draws and the noise.  [default: 0]",
)
@click.option("--early", is_flag=True, help="Also write each image without its late reverberation.")
@click.option("--show", is_flag=True, help="Print the scene's YAML, ready to save and edit.")
def simulate(
    scene: str,
    dry: tuple[Path, ...],
    out: Path,
    assignments: tuple[str, ...],
    sources: int | None,
    mixtures: int,
    name: str | None,
    seed: int,
    early: bool,
    show: bool,
) -> None:
    """Make a dataset from dry sources and a simulated room.

    SCENE is a YAML file, or meeting, lively, close-mics, noisy-room, busy-room or walking, or a paper's room:
    hva, dr-bss, dr-bss-3, c-palm, lasso or moving. DRY are audio files, or folders of them; without any, four
    bundled voices speak.
    """
    from bss_cli.config import MAX_CONFIG_BYTES
    from bss_cli.evaluation.simulation.scene import EARLY_SECONDS, find_scene, load_scene
    from bss_cli.text import read_text

    path = find_scene(scene)
    if show:
        click.echo(read_text(path, MAX_CONFIG_BYTES), nl=False)
        return
    if name and Path(name).name != name:
        raise click.BadParameter("give a plain name, and choose the folder with --out.", param_hint="--name")
    checked = load_scene(path, assignments, sources)
    if early and not checked.early:
        checked = load_scene(path, [*assignments, f"early={EARLY_SECONDS}"], sources)

    from bss_cli.batch.inputs import find_inputs
    from bss_cli.evaluation.simulation.dataset import bundled_voices, simulate_dataset

    files = [file for given in dry for file in find_inputs([given], out, _refuse)]
    files = files or bundled_voices()
    for mixture in simulate_dataset(checked, files, out, name or path.stem, n_mixtures=mixtures, seed=seed):
        click.echo(mixture)


def _refuse(problem: str) -> None:
    raise BssError(problem)
