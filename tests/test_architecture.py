import ast
import pkgutil
import typing
from pathlib import Path

import bss_cli
from bss_cli.methods import registry, traits
from bss_cli.methods.kinds import KINDS

PACKAGE = Path(bss_cli.__file__).parent

# Each layer may import only itself and those after it. Modules not named here come last.
LAYERS = ["__main__", "cli", "batch", "delivery", "api", "plugin", "evaluation", "live", "separation"]
LAYERS += ["audio", "methods", "models", "analysis", "core", "dsp", "runtime"]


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


def test_models_and_analysis_import_no_registry():
    lower = [(a, b) for a, b in EDGES if a.startswith(("bss_cli.models", "bss_cli.analysis"))]
    assert lower
    assert not [(a, b) for a, b in lower if b.startswith("bss_cli.methods")]


def test_the_way_through_is_steered_by_traits_and_not_by_names():
    names = {*registry.built_in_names(), *traits.FAMILIES} - {"auto", "noise"}  # These are plain words too.
    for path in (PACKAGE / "separation").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            assert getattr(node, "attr", None) != "family", path
            assert not (isinstance(node, ast.Constant) and node.value in names), path
            if isinstance(node, ast.Compare):
                assert ast.unparse(node.left) not in ("request.method", "self.method", "stage['method']"), (
                    path
                )


def test_a_model_that_lasts_holds_no_problem_pool_or_function():
    for place in KINDS.values():
        hints = str(typing.get_type_hints(pkgutil.resolve_name(place)).values())
        assert not any(word in hints for word in ("Problem", "Workers", "Callable", ".Stft'")), place
