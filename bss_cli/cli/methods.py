"""`bss methods`"""

import click

from bss_cli.cli.options import complete_method

_HEADINGS = {
    "auto": "Picks for you",
    "conversation": "Talkers who take turns",
    "close_mic": "A microphone per source",
    "determined": "At least as many microphones as sources",
    "underdetermined": "Any number of sources",
    "known_filters": "Filters known",
    "moving": "Moving sources",
}


@click.command()
@click.argument("name", required=False, shell_complete=complete_method)
def methods(name: str | None) -> None:
    """List the methods, or print one's settings as YAML to save and edit.

    \b
    Examples:
      bss methods
      bss methods hva > mine.yaml
    """
    from bss_cli.methods import registry
    from bss_cli.separation.request import RECORDING_DEFAULTS

    if name:
        parts = (registry.find(name).defaults, RECORDING_DEFAULTS)
        click.echo("\n".join(path.read_text(encoding="utf-8") for path in parts), nl=False)
        return
    for family, heading in _HEADINGS.items():
        click.secho(heading, bold=True)
        for method in registry.all_methods().values():
            if method.family == family:
                click.echo(f"  {method.name:16}{method.summary}")
