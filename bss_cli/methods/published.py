"""The settings with which each method appears in a paper, without any of this project's additions.

docs/reproduction.md lists what stands in where a paper consults the true sources.
"""

from pathlib import Path
from typing import Any

from bss_cli.config import CONFIG_FOLDER, read_yaml
from bss_cli.errors import ConfigError
from bss_cli.methods import registry

PAPERS_FOLDER = CONFIG_FOLDER / "papers"

# By method: the paper that proposes it or runs it as a baseline. Its file is PAPER-METHOD.yaml.
PAPERS = {
    **dict.fromkeys(["hva", "auxiva", "ilrma"], "hva"),
    "dr-bss": "dr-bss",
    **dict.fromkeys(["n-regu", "c-palm", "binwise", "full-rank"], "c-palm"),
    **dict.fromkeys(["duet", "l1-min", "n-lasso", "n-elasso", "w-lasso", "w-elasso"], "lasso"),
    **dict.fromkeys(["vem", "block-mnmf"], "moving"),
}


def published_config(method: str) -> dict[str, Any]:
    """The paper's settings, as a layer. They are blind, and treat every frequency and the whole recording."""
    return read_yaml(published_file(method))


def published_file(method: str) -> Path:
    """The commented YAML of `published_config`.

    Raises:
        ConfigError: If the method is unknown, or has no published settings.
    """
    if registry.find(method).name not in PAPERS:
        raise ConfigError(
            f"{method} has no published settings. Run it with its defaults, or name one of these methods: "
            f"{', '.join(PAPERS)}."
        )
    return PAPERS_FOLDER / f"{PAPERS[method]}-{method}.yaml"
