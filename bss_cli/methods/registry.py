"""The table of methods, and how a stage is resolved and run. A method's module loads only when used."""

import copy
import dataclasses
import functools
import pkgutil
import typing
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bss_cli.config import CONFIG_FOLDER, check, merge, read_yaml, suggest
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model
from bss_cli.core.problem import Lesson, MethodConfig, Problem, Stage, Whole, ignore
from bss_cli.errors import ConfigError, UnsuitableError
from bss_cli.methods.plugins import run_plugin, taught_by_plugin
from bss_cli.methods.traits import FAMILIES, Family, Traits

ENTRY_POINT_GROUP = "bss_cli.methods"
DEFAULT_METHOD = "auto"
MAX_CHANNELS = 16
MAX_SOURCES = 16


@dataclasses.dataclass(frozen=True)
class Method:
    """One row of the table.

    `target` is `module:function`, called as `function(problem, config)`. The annotation of `config` is the
    schema of the YAML file `defaults`.
    """

    name: str
    family: Family
    target: str
    summary: str
    defaults: Path
    max_channels: int = MAX_CHANNELS
    max_sources: int = MAX_SOURCES
    uses_pool: bool = False  # Whether it calls `Workers.map_bins`, so that the pool is worth starting early.
    models_noise: bool = False  # Whether it heeds `Problem.denoise`. Other methods get a shared step.
    # A function in the same module, called as `learner(problem, whole, config)`. It returns a `Lesson`, or
    # None to go the usual way. `problem` holds excerpts, and `n_sources` is 0 if they are to be counted.
    learner: str | None = None
    runs_user_code: bool = False  # Its settings name a function, so a saved model may not name it.

    @property
    def traits(self) -> Traits:
        return FAMILIES.get(self.family, Traits())

    @property
    def function(self) -> Callable[[Problem, Any], Estimate]:
        return pkgutil.resolve_name(self.target)

    def configure(self, stage: Stage) -> MethodConfig:
        schema = typing.get_type_hints(self.function)["config"]
        return check({key: value for key, value in stage.items() if key != "method"}, schema, self.name)

    def check_fits(self, n_channels: int, n_sources: int) -> None:
        if self.traits.needs_channel_per_source and n_sources > n_channels:
            raise UnsuitableError(
                f"{self.name} needs a channel per source, but there are {n_sources} sources and "
                f"{n_channels} usable channels. Lower --sources, or use --method auto or c-palm."
            )
        if n_channels > self.max_channels:
            raise UnsuitableError(
                f"{self.name} takes at most {self.max_channels} channels, not {n_channels}. "
                "Pick some with --channels."
            )
        if n_sources > self.max_sources:
            raise UnsuitableError(
                f"{self.name} finds at most {self.max_sources} sources, not {n_sources}. Lower --sources."
            )


def _family(family: Family, *rows: tuple[str, str, str], **traits: Any) -> dict[str, Method]:
    package = f"bss_cli.methods.{traits.pop('package', family)}"
    return {
        name: Method(name, family, f"{package}.{target}", summary, CONFIG_FOLDER / f"{name}.yaml", **traits)
        for name, target, summary in rows
    }


_BUILT_IN = {
    **_family(
        "auto",
        (
            "auto",
            "auto:separate",
            "Picks a route by the kind of recording, blends several starts and refines them",
        ),
        uses_pool=True,
        models_noise=True,
        learner="learn",
    ),
    **_family(
        "conversation",
        ("meeting", "meeting:separate", "A track per talker, and who spoke when, from one recorder or array"),
        models_noise=True,
        learner="learn",
    ),
    **_family(
        "noise",
        ("noisy", "noisy:separate", "One source or several in background noise, which it takes out"),
        max_sources=8,
        models_noise=True,
        uses_pool=True,
    ),
    **_family(
        "determined",
        ("hva", "hva:separate", "Harmonic vector analysis"),
        ("pds-fdica", "masks:fdica", "Primal-dual frequency-domain ICA (l1)"),
        ("pds-iva", "masks:iva", "Primal-dual IVA (l2,1)"),
        ("pds-sparse-iva", "masks:sparse_iva", "Primal-dual IVA with sparse bins (l2,1 + l1)"),
        ("pds-pshrink", "masks:p_shrinkage", "Primal-dual with p-shrinkage"),
        ("pds-social", "masks:social", "Primal-dual with social sparsity"),
    ),
    **_family(
        "determined",
        ("pds-model-iva", "masks:model_iva", "Primal-dual IVA with variances from a first estimate"),
        uses_pool=True,  # For its start.
    ),
    **_family(
        "determined",
        ("pds-custom", "custom_mask:separate", "Primal-dual with your own mask function"),
        runs_user_code=True,
    ),
    **_family(
        "determined",
        ("dr-bss", "dr_bss:separate", "Newton updates with symmetric decorrelation"),
        ("auxiva", "auxiva:separate", "Independent vector analysis by auxiliary functions"),
        ("ilrma", "ilrma:separate", "Independent low-rank matrix analysis"),
    ),
    **_family(
        "underdetermined",
        ("fastmnmf", "fastmnmf:separate", "FastMNMF2: low-rank spectra, jointly diagonal covariances"),
    ),
    **_family(
        "underdetermined",
        ("n-regu", "n_regu:separate", "Sparse narrowband model"),
        ("c-palm", "c_palm:separate", "Sparse convolutive model. By default a hybrid: it refines full-rank"),
        ("binwise", "binwise:separate", "Clustering in each bin, then a mask"),
        ("full-rank", "full_rank:separate", "Full-rank spatial covariances, then a Wiener filter"),
        max_sources=8,
        uses_pool=True,
    ),
    **_family(
        "underdetermined",
        ("w-blind", "w_blind:separate", "Estimates the filters from a blind start, then runs w-exact"),
        package="known_filters",
        max_sources=8,
        uses_pool=True,
    ),
    **_family(
        "known_filters",
        ("duet", "duet:separate", "One source per time-frequency point"),
    ),
    **_family(
        "known_filters",
        ("l1-min", "l1_min:separate", "Least l1 norm at each time-frequency point"),
        ("n-lasso", "narrowband:lasso", "Narrowband Lasso"),
        ("n-elasso", "narrowband:elitist_lasso", "Narrowband Elitist Lasso"),
        uses_pool=True,
    ),
    **_family(
        "known_filters",
        ("w-lasso", "wideband:lasso", "Wideband Lasso"),
        ("w-elasso", "wideband:elitist_lasso", "Wideband Elitist Lasso"),
        ("w-exact", "exact:separate", "The sparsest sources that fit the mixture, by ADMM"),
    ),
    **_family(
        "moving",
        ("vem", "vem:separate", "Kalman-smoothed variational EM. By default a hybrid: it refines track-mask"),
        ("block-mnmf", "block_mnmf:separate", "Multichannel NMF by EM, block by block"),
        ("track-mask", "track_mask:separate", "Masks that follow each source's delay; the start of vem"),
        max_channels=4,
        max_sources=6,
    ),
    **_family(
        "close_mic",
        ("close-mic", "close_mic:separate", "Takes the others' bleed out of each source's own microphone"),
        models_noise=True,
        learner="learn",
    ),
    **_family(
        "moving",
        ("walking", "walking:separate", "Talkers who walk or sit, with covariances that follow each"),
        max_channels=8,
        max_sources=6,
        models_noise=True,
    ),
}


def built_in_names() -> list[str]:
    return list(_BUILT_IN)


@functools.cache
def all_methods() -> dict[str, Method]:
    """The built-in methods, then those that other packages register."""
    from importlib.metadata import entry_points  # Slow to import, and built-in names never need it.

    added = {point.name: point.load() for point in entry_points(group=ENTRY_POINT_GROUP)}
    return _BUILT_IN | {name: method for name, method in added.items() if name not in _BUILT_IN}


def find(name: str) -> Method:
    if method := _BUILT_IN.get(name) or all_methods().get(name):
        return method
    raise ConfigError(f"unknown method '{name}'. {suggest(name, all_methods())} `bss methods` lists them.")


@functools.cache
def _defaults(path: Path) -> dict[str, Any]:
    return read_yaml(path)


def resolve(changes: Mapping[str, Any]) -> Stage:
    """The named method's defaults with `changes` laid over them, checked, and so for every inner stage."""
    method = find(str(changes["method"]))
    if method.name in ("vem", "block-mnmf") and "share_residual" in changes:
        changes = _with_residual_renamed(changes, method.name)
    defaults = merge({"method": method.name}, copy.deepcopy(_defaults(method.defaults)))
    stage = {key: resolve_inner(value) for key, value in merge(defaults, changes).items()}
    method.configure(stage)
    if isinstance(stage.get("start"), Mapping) and "method" not in stage["start"]:
        raise ConfigError(f"{method.name}: 'start' names no method. Add one, such as start.method=hva.")
    return stage


def _with_residual_renamed(changes: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """Stored configs may say `share_residual: false` for `residual: drop`."""
    others = dict(changes)
    shared = check({"share_residual": others.pop("share_residual")}, dict[str, bool], origin)[
        "share_residual"
    ]
    return others | {"residual": "share" if shared else "drop"}


def resolve_inner(value: Any) -> Any:
    """`value` with every stage in it resolved."""
    if isinstance(value, list):
        return [resolve_inner(item) for item in value]
    if isinstance(value, Mapping):
        return resolve(value) if "method" in value else {k: resolve_inner(v) for k, v in value.items()}
    return value


def stages(value: Any) -> Iterator[Stage]:
    """A resolved stage, and all the stages inside it."""
    if isinstance(value, dict) and "method" in value:
        yield value
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from stages(inner)


def is_oracle(stage: Stage) -> bool:
    """Whether any part of the chain reads the true sources."""
    return any(find(inner["method"]).configure(inner).oracle for inner in stages(stage))


def fits(problem: Problem, stage: Stage) -> bool:
    """Whether the method, and each start before it, takes this many channels and sources."""
    try:
        find(stage["method"]).check_fits(problem.n_channels, problem.n_sources)
    except UnsuitableError:
        return False
    return not stage.get("start") or fits(problem, stage["start"])


def run(problem: Problem, stage: Stage) -> Estimate:
    """Run a resolved stage. Its `start` runs first, unless the problem already brings one."""
    method = find(stage["method"])
    method.check_fits(problem.n_channels, problem.n_sources)
    if problem.start is None and stage.get("start"):
        problem = dataclasses.replace(problem, start=run(problem, stage["start"]))
    function, config = method.function, method.configure(stage)
    if method.name in _BUILT_IN:
        return function(problem, config)
    return run_plugin(problem, lambda shown: function(shown, config))


def learn(problem: Problem, whole: Whole, stage: Stage) -> Lesson | None:
    """Let a method that can do so learn from the whole recording."""
    method = find(stage["method"])
    if not method.learner:
        return None
    learner = pkgutil.resolve_name(f"{method.target.partition(':')[0]}:{method.learner}")
    found = learner(problem, whole, method.configure(stage))
    return found if method.name in _BUILT_IN else taught_by_plugin(found)


def traits_of(stage: Stage) -> Traits:
    return find(stage["method"]).traits


def is_at_own_microphones(stage: Stage) -> bool:
    """Whether source K comes at microphone K alone."""
    return traits_of(stage).at_own_microphones and not stage.get("images")


def is_inert(value: Any) -> bool:
    """Whether running the stages in `value` would run the code of bss alone."""
    methods = (_BUILT_IN.get(str(stage["method"])) for stage in stages(value))
    return all(method and not method.runs_user_code for method in methods)


def model_of(problem: Problem, estimate: Estimate) -> Model | None:
    """The estimate's own model or, if one is needed, one that is fitted to its images in their order."""
    if estimate.model or not problem.modeller:
        return estimate.model
    return run(dataclasses.replace(problem, start=estimate, progress=ignore), problem.modeller).model
