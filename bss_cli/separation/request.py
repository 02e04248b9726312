"""What to do with a recording: a checked config, a source count and a seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Annotated, Any, Literal

import msgspec

from bss_cli.config import CONFIG_FOLDER, NonNegative, Settings, check, merge, read_yaml
from bss_cli.core.problem import Stage
from bss_cli.errors import BssError, ConfigError
from bss_cli.methods import registry
from bss_cli.methods.published import published_config
from bss_cli.separation.reverberation import ReverberationSettings

RECORDING_DEFAULTS = CONFIG_FOLDER / "shared" / "recording.yaml"
_SHARED_GROUPS = ("recording", "counting", "denoiser", "dereverberation")

Seconds = Annotated[float, msgspec.Meta(ge=4)]


class RecordingSettings(Settings, frozen=True):
    denoise: bool | None
    dereverb: bool
    max_reduction_db: NonNegative | None
    turns: bool | None
    rttm: str | None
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
        return {key: value for key, value in self.config.items() if key not in _SHARED_GROUPS}

    @property
    def recording(self) -> RecordingSettings:
        return check(self.config["recording"], RecordingSettings, "recording")

    @property
    def dereverberation(self) -> ReverberationSettings:
        return check(self.config["dereverberation"], ReverberationSettings, "dereverberation")

    @property
    def denoise(self) -> bool:
        return _is_denoised(self.method, self.recording.denoise)

    @property
    def keeps_noise(self) -> bool:
        """Whether the result has a part beside the sources, for all that they leave."""
        return self.denoise or self.recording.dereverb or self.at_own_microphones

    @property
    def at_own_microphones(self) -> bool:
        return registry.is_at_own_microphones(self.stage)

    @property
    def finds_turns(self) -> bool:
        by_default = self.counts_for_itself or self.recording.rttm is not None
        return by_default if self.recording.turns is None else self.recording.turns

    @property
    def counts_for_itself(self) -> bool:
        return registry.find(self.method).family == "conversation"

    @property
    def is_counted(self) -> bool:
        return self.n_sources == "auto" or (self.n_sources is None and self.counts_for_itself)

    @property
    def oracle(self) -> bool:
        return registry.is_oracle(self.stage)

    @property
    def needs_filters(self) -> bool:
        """`auto` can use them, but does without."""
        families = {registry.find(inner["method"]).family for inner in registry.stages(self.stage)}
        return "known_filters" in families and "auto" not in families

    def check_side_inputs(self, *, has_filters: bool, has_references: bool, error: type[BssError]) -> None:
        """Filters must suit the method, and an oracle must have references."""
        if self.needs_filters and not has_filters:
            raise error(f"{self.method} needs the room's impulse responses. Give one --filter per source.")
        if has_filters and not self.needs_filters and self.method != registry.DEFAULT_METHOD:
            raise error(f"{self.method} is blind and takes no filters. Drop them, or use --method w-exact.")
        if has_filters and (self.denoise or self.recording.dereverb):
            raise error("known filters fix what each source is. Drop them, or --denoise and --dereverb.")
        if self.recording.rttm and (has_filters or not (self.counts_for_itself or self.method == "auto")):
            raise error(
                f"{self.method} cannot be guided by turns here. Drop --rttm, or use --method meeting."
            )
        if self.oracle and not has_references:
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
    method: str | None, *layers: Mapping[str, Any], counting: bool = False, as_published: bool = False
) -> dict[str, Any]:
    """Lay `layers` over the method's defaults in turn, and check the result.

    With `counting`, the settings of `--sources auto` are resolved too. With `as_published`, the settings of
    the method's paper lie between the defaults and the layers.
    """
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
    if counting or "counting" in changes or registry.find(name).family in ("auto", "conversation"):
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
    by_default = registry.find(method).family in ("conversation", "close_mic", "noise")
    return by_default if choice is None else choice


def _resolve_group(changes: dict[str, Any], key: str, schema: Any) -> Any:
    """Take one shared group out of `changes`, and return it complete."""
    values = merge(read_yaml(RECORDING_DEFAULTS.with_stem(key)), {key: changes.pop(key, {})})[key]
    check(values, schema, key)
    return registry.resolve_inner(values)
