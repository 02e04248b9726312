"""What to do with a recording: a checked config, a source count and a seed."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from bss_cli.config import CONFIG_FOLDER, NonNegative, Settings, check, merge, read_yaml
from bss_cli.core.problem import Stage, Wanted
from bss_cli.errors import BssError, ConfigError
from bss_cli.methods import registry
from bss_cli.methods.published import published_config
from bss_cli.methods.traits import Traits
from bss_cli.separation.fitted import Fitted, load_fitted
from bss_cli.separation.reverberation import ReverberationSettings

RECORDING_DEFAULTS = CONFIG_FOLDER / "shared" / "recording.yaml"
_SHARED_GROUPS = ("recording", "counting", "denoiser", "dereverberation")
FILE_KEYS = ("rttm", "hints", "voices", "model")
_LEARNT_KEYS = ("denoise", "wanted", "dereverb", "bandwidth")  # Of `recording`: a saved model brings these.

Seconds = Annotated[float, msgspec.Meta(ge=4)]


class RecordingSettings(Settings, frozen=True):
    denoise: bool | None
    wanted: Wanted
    dereverb: bool
    max_reduction_db: NonNegative | None
    turns: bool | None
    rttm: str | None
    hints: str | None
    voices: str | None
    model: str | None
    sync: Literal["auto", "none"]
    span: Literal["first", "all"]
    bandwidth: Annotated[float, msgspec.Meta(ge=500)] | None
    whole_seconds: Seconds
    excerpt_seconds: Seconds
    block_seconds: Seconds
    modeller: Stage


@dataclass(frozen=True)
class Request:
    config: dict[str, Any]  # From `resolve_config`.
    n_sources: int | Literal["auto"] | None = None  # None is one per usable channel, or per filter.
    seed: int = 0
    keeps_model: bool = False  # What is learnt will be asked for, so a method that offers no model needs one.

    def __post_init__(self) -> None:
        if not isinstance(self.n_sources, int | None) and self.n_sources != "auto":
            raise ConfigError(f"'{self.n_sources}' is not a number of sources. Give a whole number or auto.")
        if isinstance(self.n_sources, int) and not 1 <= self.n_sources <= registry.MAX_SOURCES:
            raise ConfigError(
                f"{self.n_sources} sources cannot be separated. Ask for 1 to {registry.MAX_SOURCES}."
            )

    @property
    def method(self) -> str:
        return self.config["method"]

    @property
    def stage(self) -> Stage:
        return _stage_of(self.config)

    @property
    def traits(self) -> Traits:
        return registry.traits_of(self.config)

    @property
    def files(self) -> dict[str, Path]:
        """Those that the settings name, by their keys."""
        return {key: Path(path) for key in FILE_KEYS if (path := self.config["recording"][key])}

    @property
    def recording(self) -> RecordingSettings:
        return check(self.config["recording"], RecordingSettings, "recording")

    @property
    def dereverberation(self) -> ReverberationSettings:
        return check(self.config["dereverberation"], ReverberationSettings, "dereverberation")

    @property
    def changes_second_pass(self) -> bool:
        usual = _resolve_group({}, "dereverberation", ReverberationSettings)["per_source"]
        return self.config["dereverberation"]["per_source"] not in (usual, None)

    @property
    def voice_block_seconds(self) -> float:
        """Talkers who take turns are separated and dried in the same blocks, so both settings count."""
        own, general = self.dereverberation.block_seconds, self.recording.block_seconds
        is_usual = general == _resolve_group({}, "recording", RecordingSettings)["block_seconds"]
        return own if is_usual else min(own, general)

    @property
    def denoise(self) -> bool:
        return _is_denoised(self.method, self.recording.denoise)

    @property
    def only_cleans(self) -> bool:
        """Whether one channel can serve, since no voices are to be told apart."""
        names_talkers = bool(self.files.keys() - {"model"})
        parts_voices = self.traits.finds_talkers or self.traits.at_own_microphones or names_talkers
        return self.n_sources in (None, 1) and not parts_voices and (self.denoise or self.recording.dereverb)

    @property
    def keeps_noise(self) -> bool:
        """Whether the result has a part beside the sources, for all that they leave."""
        return self.denoise or self.recording.dereverb or self.at_own_microphones

    @property
    def at_own_microphones(self) -> bool:
        return registry.is_at_own_microphones(self.stage)

    @property
    def finds_turns(self) -> bool:
        by_default = self.traits.finds_talkers or not {"rttm", "hints"}.isdisjoint(self.files)
        return by_default if self.recording.turns is None else self.recording.turns

    @property
    def is_counted(self) -> bool:
        return self.n_sources == "auto" or (self.n_sources is None and self.traits.finds_talkers)

    @property
    def oracle(self) -> bool:
        return registry.is_oracle(self.stage)

    @property
    def needs_filters(self) -> bool:
        """A method that can do without them names its stage for them all the same."""
        uses = {registry.traits_of(inner).filters for inner in registry.stages(self.stage)}
        return "needed" in uses and "optional" not in uses

    def check_side_inputs(
        self,
        *,
        has_filters: bool,
        has_references: bool,
        error: type[BssError],
        has_turns: bool = False,
        has_hints: bool = False,
        has_model: bool = False,
    ) -> None:
        """Filters and turns must suit the method, and an oracle must have references."""
        has_turns, has_model = has_turns or "rttm" in self.files, has_model or "model" in self.files
        if self.needs_filters and not has_filters:
            raise error(f"{self.method} needs the room's impulse responses. Give one --filter per source.")
        if has_filters and not self.needs_filters and self.traits.filters == "refused":
            raise error(f"{self.method} is blind and takes no filters. Drop them, or use --method w-exact.")
        if has_filters and (self.denoise or self.recording.dereverb):
            raise error("known filters fix what each source is. Drop them, or --denoise and --dereverb.")
        has_hints = has_hints or "hints" in self.files
        if has_turns and has_hints:
            raise error("--rttm gives all the turns, and --hints a few of them. Keep one of the two.")
        guide, has_turns = "--hints" if has_hints else "--rttm", has_turns or has_hints
        if has_turns and (has_filters or not self.traits.follows_turns):
            raise error(
                f"{self.method} cannot be guided by turns here. Drop {guide}, or use --method meeting."
            )
        if has_model and (has_filters or has_turns):
            raise error(f"a saved model fixes what each source is. Drop --model, or --filter and {guide}.")
        if self.keeps_model and (
            has_filters or (self.traits.solves_afresh and not registry.find(self.method).learner)
        ):
            cause = (
                "with known filters nothing is learnt"
                if has_filters
                else f"{self.method} follows its sources"
            )
            raise error(f"{cause}, so no model would hold for other audio. Drop --save-model.")
        if self.oracle and not (has_references or has_model):
            raise error(
                "an oracle setting needs each true source at every microphone. Give one --reference each."
            )


def switches(**values: bool | str | PathLike[str] | None) -> dict[str, Any]:
    """The layer of settings that these options or arguments stand for. None leaves a setting as it is."""
    given = {
        key: fspath(value) if isinstance(value, PathLike) else value
        for key, value in values.items()
        if value is not None
    }
    return {"recording": given} if given else {}


def resolve_config(
    method: str | None,
    *layers: Mapping[str, Any],
    counting: bool = False,
    as_published: bool = False,
    fitted: Fitted | None = None,
) -> dict[str, Any]:
    """Lay `layers` over the method's defaults in turn, and check the result.

    With `counting`, the settings of `--sources auto` are resolved too. With `as_published`, the settings of
    the method's paper lie between the defaults and the layers. So do those of a saved model, which is
    `fitted` or the file that the layers name.
    """
    named_file = functools.reduce(merge, layers, dict[str, Any]()).get("recording")
    if not fitted and isinstance(named_file, dict) and isinstance(named_file.get("model"), str):
        fitted = load_fitted(Path(named_file["model"]))
    if fitted:
        return _resolve_for(fitted, method, layers, as_published=as_published)
    return _resolve(method, layers, counting=counting, as_published=as_published)


def _resolve_for(
    fitted: Fitted, method: str | None, layers: Sequence[Mapping[str, Any]], *, as_published: bool
) -> dict[str, Any]:
    """The model's own settings, of which only those can change that bear on applying it."""
    stored = fitted.config if registry.is_inert(fitted.config) else {"method": fitted.method}
    kept = {key: fitted.config.get("recording", {}).get(key) for key in _LEARNT_KEYS}
    base = {key: value for key, value in stored.items() if key != "recording"} | {"recording": kept}
    if {str(name) for name in (method, *(layer.get("method") for layer in layers)) if name} - {fitted.method}:
        raise ConfigError(f"the model was learnt by {fitted.method}. Name no other method, or drop --model.")
    before, after = (_resolve(None, [base, *changes]) for changes in ((), layers))
    fixed = [
        _stage_of(config)
        | {"denoise": Request(config).denoise}
        | {key: config["recording"][key] for key in ("wanted", "bandwidth")}
        for config in (before, after)
    ]
    if (
        changed := [key for key in fixed[0] if fixed[0][key] != fixed[1][key]]
        + ["--as-published"] * as_published
    ):
        raise ConfigError(f"'{changed[0]}' was settled when the model was learnt. Leave it, or drop --model.")
    return after


def _stage_of(config: Mapping[str, Any]) -> Stage:
    return {key: value for key, value in config.items() if key not in _SHARED_GROUPS}


def _resolve(
    method: str | None,
    layers: Sequence[Mapping[str, Any]],
    *,
    counting: bool = False,
    as_published: bool = False,
) -> dict[str, Any]:
    named = [str(name) for name in (method, *(layer.get("method") for layer in layers)) if name]
    if len(set(named)) > 1:
        raise ConfigError(f"both '{named[0]}' and '{named[-1]}' are named as the method. Keep one of them.")
    name = named[0] if named else registry.DEFAULT_METHOD
    changes = published_config(name) if as_published else {}
    for layer in layers:
        changes = merge(changes, layer)
    changes["method"] = name

    recording = _resolve_group(changes, "recording", RecordingSettings)
    shared = {"recording": recording}
    # The other groups are resolved only where they apply, since they load kernels that few runs need.
    traits = registry.find(name).traits
    if counting or "counting" in changes or traits.chooses or traits.finds_talkers:
        from bss_cli.analysis.counting import CountingSettings

        shared["counting"] = _resolve_group(changes, "counting", CountingSettings)
    if "denoiser" in changes or _is_denoised(name, recording["denoise"]):
        shared["denoiser"] = _resolve_group(changes, "denoiser", Stage)
        if not registry.find(shared["denoiser"]["method"]).models_noise:
            raise ConfigError(f"{shared['denoiser']['method']} cannot be the denoiser. Use noisy.")
    if "dereverberation" in changes or recording["dereverb"]:
        shared["dereverberation"] = _resolve_group(changes, "dereverberation", ReverberationSettings)
    return registry.resolve(changes) | shared


def _is_denoised(method: str, choice: bool | None) -> bool:
    return registry.find(method).traits.denoises if choice is None else choice


def _resolve_group(changes: dict[str, Any], key: str, schema: Any) -> Any:
    """Take one shared group out of `changes`, and return it complete."""
    values = merge(read_yaml(RECORDING_DEFAULTS.with_stem(key)), {key: changes.pop(key, {})})[key]
    check(values, schema, key)
    return registry.resolve_inner(values)
