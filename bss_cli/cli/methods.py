"""`bss methods`"""

import click

from bss_cli.cli.options import complete_method

_HEADINGS = {
    "auto": "Picks for you",
    "conversation": "Talkers who take turns",
    "close_mic": "A microphone per source",
    "noise": "Background noise",
    "determined": "At least as many microphones as sources",
    "underdetermined": "Any number of sources",
    "known_filters": "Filters known",
    "moving": "Moving sources",
}


@click.command()
@click.argument("name", required=False, shell_complete=complete_method)
@click.option(
    "--as-published", is_flag=True, help="Only the papers' methods, or the settings in NAME's paper."
)
def methods(name: str | None, as_published: bool) -> None:
    """List the methods, or print one's settings as YAML.

    \b
    Examples:
      bss methods
      bss methods hva > mine.yaml
      bss methods c-palm --as-published
    """
    from bss_cli.methods import registry
    from bss_cli.methods.published import PAPERS, published_file
    from bss_cli.separation.request import RECORDING_DEFAULTS

    if name:
        parts = [published_file(name)] if as_published else [registry.find(name).defaults, RECORDING_DEFAULTS]
        click.echo("\n".join(path.read_text(encoding="utf-8") for path in parts), nl=False)
        return
    listed = [
        method for method in registry.all_methods().values() if method.name in PAPERS or not as_published
    ]
    for family, heading in _HEADINGS.items():
        if members := [method for method in listed if method.family == family]:
            click.secho(heading, bold=True)
            click.echo("\n".join(f"  {method.name:16}{method.summary}" for method in members))
