"""What to do with a stream: a method, its checked settings, and perhaps a model to go on from."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import msgspec

from bss_cli.config import CONFIG_FOLDER, Settings, check, merge, read_yaml
from bss_cli.core.live import LiveConfig
from bss_cli.errors import BssError, ConfigError, UnsuitableError
from bss_cli.live.reverberation import DryingSettings
from bss_cli.methods import live, registry
from bss_cli.separation.checks import check_rate
from bss_cli.separation.fitted import Fitted, load_fitted

DEFAULTS = CONFIG_FOLDER / "live"
LEAST_LATENCY_MS, MOST_LATENCY_MS = 32, 60_000


class StreamSettings(Settings, frozen=True):
    """Those that every method has."""

    latency: str | float
    denoise: bool
    dereverb: bool
    model: str | None
    bandwidth: Annotated[float, msgspec.Meta(ge=2500)]
    dereverberation: DryingSettings


@dataclass(frozen=True, eq=False)
class StreamRequest:
    method: str
    settings: StreamSettings
    config: LiveConfig
    n_sources: int | None = None
    fitted: Fitted | None = None

    def latency_at(self, rate: int) -> int:
        return int(_milliseconds(self.settings.latency) * rate / 1000)

    def usable(self, rate: int, n_channels: int) -> list[int]:
        """Check that a stream suits the request, and give the channels that the method is to hear."""
        check_rate(rate)
        if not 2 <= n_channels <= registry.MAX_CHANNELS:
            raise UnsuitableError(
                f"a stream needs 2 to {registry.MAX_CHANNELS} channels, and this has {n_channels}. "
                + ("Pick some with --channels." if n_channels > 1 else "Record two or more microphones.")
            )
        if self.fitted:
            self.fitted.check_layout(rate, n_channels)
        return self.fitted.usable if self.fitted else list(range(n_channels))

    def count(self, n_channels: int) -> int:
        """How many channels come out."""
        traits = registry.find(self.method).traits
        usual = self.fitted.n_sources if self.fitted else 1 if traits.is_denoiser else n_channels
        n_sources = self.n_sources or usual
        is_fixed = not traits.finds_talkers and bool(self.fitted or not traits.needs_channel_per_source)
        if n_sources != usual and (is_fixed or (self.fitted and n_sources < usual)):
            holder = "the model has" if self.fitted else f"{self.method} gives"
            raise BssError(
                f"{n_sources} sources are asked for, but {holder} {usual}. "
                f"Drop --sources{'' if self.fitted else ', or use --method meeting'}."
            )
        if traits.needs_channel_per_source and n_sources > n_channels:
            raise UnsuitableError(
                f"{self.method} needs a channel per source, but there are {n_sources} sources and "
                f"{n_channels} channels. Lower --sources, or use --method meeting."
            )
        return n_sources


def flags(**values: str | bool | os.PathLike[str] | None) -> dict[str, Any]:
    """The layer of settings that these options or arguments stand for. None leaves a setting as it is."""
    return {key: value for key, value in values.items() if value is not None}


def make_request(
    method: str | None, *layers: Mapping[str, Any], n_sources: int | None = None, fitted: Fitted | None = None
) -> StreamRequest:
    """Lay `layers` over the method's defaults in turn, and check the result."""
    if n_sources is not None and not 1 <= n_sources <= registry.MAX_SOURCES:
        raise ConfigError(f"{n_sources} sources cannot be separated. Ask for 1 to {registry.MAX_SOURCES}.")
    named = {str(name) for name in (method, *(layer.get("method") for layer in layers)) if name}
    if len(named) > 1:
        raise ConfigError(f"both {' and '.join(sorted(named))} are named as the method. Keep one of them.")
    changes: dict[str, Any] = {}
    for layer in layers:
        changes = merge(changes, layer)
    if not fitted and isinstance(changes.get("model"), str):
        fitted = load_fitted(Path(changes["model"]))
    name = next(iter(named - {"auto"}), None) or _likeliest_method(changes, n_sources, fitted)
    if name not in live.LIVE_METHODS:
        registry.find(name)
        raise ConfigError(
            f"{name} needs the whole recording. Use `bss separate`, or: {', '.join(live.LIVE_METHODS)}."
        )

    values = read_yaml(DEFAULTS / "shared.yaml") | read_yaml(DEFAULTS / f"{name}.yaml")
    if fitted and fitted.config.get("recording", {}).get("dereverb"):
        values["dereverb"] = True
    values = merge(values, changes)
    del values["method"]
    settings = check({key: values.pop(key) for key in StreamSettings.__struct_fields__}, StreamSettings, name)
    _milliseconds(settings.latency)
    if changes.get("denoise") and not registry.find(name).models_noise:
        raise ConfigError(f"{name} has no model of noise. Drop --denoise, or use --method meeting or noisy.")
    return StreamRequest(name, settings, live.configure(name, values), n_sources, fitted)


def _likeliest_method(changes: Mapping[str, Any], n_sources: int | None, fitted: Fitted | None) -> str:
    if fitted:
        spatial = fitted.model.spatial()
        if fitted.method in live.LIVE_METHODS:
            return fitted.method
        if spatial and spatial.demixing is not None:
            return "auxiva"
        return "meeting" if fitted.takes_turns else "noisy"
    only_cleans = n_sources is None and (changes.get("denoise") or changes.get("dereverb"))
    return "noisy" if n_sources == 1 or only_cleans else "meeting"


def _milliseconds(latency: str | float) -> float:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(ms|s|)\s*", str(latency).lower())
    if not found:
        raise ConfigError(f"'{latency}' is not a latency. Write it as 250ms or 1s.")
    value = float(found[1]) * (1000 if found[2] == "s" else 1)
    if not LEAST_LATENCY_MS <= value <= MOST_LATENCY_MS:
        raise ConfigError(
            f"a latency of {value:g} ms is out of range. "
            f"Give {LEAST_LATENCY_MS}ms to {MOST_LATENCY_MS // 1000}s."
        )
    return value
