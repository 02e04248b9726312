import ast
from pathlib import Path

import bss_cli

PACKAGE = Path(bss_cli.__file__).parent

# Each layer may import only itself and those after it. Modules not named here come last.
LAYERS = ["cli", "batch", "delivery", "api", "plugin", "evaluation", "separation", "audio", "methods"]
LAYERS += ["models", "analysis", "core", "dsp", "runtime"]


def rank(module):
    layer = module.split(".")[1]
    return LAYERS.index(layer) if layer in LAYERS else len(LAYERS)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


EDGES = [
    (".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts), name)
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
    for name in imports(path)
]


def test_imports_point_down():
    assert not [(a, b) for a, b in EDGES if b.startswith("bss_cli.") and rank(b) < rank(a)]


def family(module):
    package, _, rest = module.removeprefix("bss_cli.methods.").partition(".")
    return package if rest and (PACKAGE / "methods" / package).is_dir() else None


def test_only_a_family_imports_its_own_modules():
    """Others reach a method by its name in the registry, and what families share lives below them."""
    inner = [(a, b) for a, b in EDGES if b.startswith("bss_cli.methods.") and family(b)]
    assert inner
    assert not [(a, b) for a, b in inner if family(a) != family(b)]


def test_methods_know_no_files_terminals_or_peers():
    foreign = {"click", "tqdm", "soundfile", "pyroomacoustics", "ssspy"}
    assert not [(a, b) for a, b in EDGES if a.startswith("bss_cli.methods") and b.split(".")[0] in foreign]
