"""Models on disk: a zip file of `model.json` and plain NumPy arrays. It holds no pickle, and no code.

In the JSON, {"$kind": NAME, ...} is a dataclass with its fields, and {"$array": FILE} an array. Kinds and
their fields are the stored format: one may be added with a default, and none may go or change its meaning.
"""

import dataclasses
import json
import pkgutil
import typing
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import msgspec
import numpy as np

from bss_cli.errors import BssError

FORMAT = 1
_MANIFEST = "model.json"
_MOST_BYTES, _MOST_MANIFEST_BYTES = 2**31, 2**24
_NUMBERS = {"f": np.float32, "c": np.complex64, "i": np.int64, "u": np.int64, "b": np.bool_}

Kinds = Mapping[str, str]  # The name of each in a file, and its `module:class`.


def write(file: IO[bytes], value: Any, kinds: Kinds) -> None:
    from bss_cli.runtime.lanes import COMPLEX, WIDTH, from_blocks  # Checking a config must not load numba.

    names = {place: name for name, place in kinds.items()}
    arrays: list[np.ndarray] = []

    def encode(part: Any) -> Any:
        if isinstance(part, np.ndarray):  # The width of a block is no part of the format.
            is_blocks = part.dtype == COMPLEX
            arrays.append(from_blocks(part, WIDTH * len(part)) if is_blocks else part)
            return {"$array": f"{len(arrays)}.npy", "blocks": is_blocks}
        if dataclasses.is_dataclass(part):
            fields = {field.name: encode(getattr(part, field.name)) for field in dataclasses.fields(part)}
            return {"$kind": names[f"{type(part).__module__}:{type(part).__name__}"]} | fields
        if isinstance(part, list | tuple):
            return [encode(item) for item in part]
        return part.item() if isinstance(part, np.generic) else msgspec.to_builtins(part, enc_hook=repr)

    manifest = json.dumps({"format": FORMAT, "contents": encode(value)}, indent=1)
    with zipfile.ZipFile(file, "w") as archive:  # Entries carry no date, so equal models are equal files.
        archive.writestr(zipfile.ZipInfo(_MANIFEST), manifest)
        for number, array in enumerate(arrays, 1):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w") as entry:
                np.save(entry, array, allow_pickle=False)


def read(path: Path, kinds: Kinds) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
            if sum(sizes.values()) > _MOST_BYTES or sizes[_MANIFEST] > _MOST_MANIFEST_BYTES:
                raise ValueError("it is too large")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] > FORMAT:
                raise BssError(
                    f"{path} was saved by a later bss, in format {manifest['format']}. Upgrade bss."
                )
            return _decode(manifest["contents"], Any, archive, kinds)
    except BssError:
        raise
    except OSError as error:
        raise BssError(f"{path}: cannot be opened ({error.strerror or error}). Check the path.") from error
    except Exception as error:  # Damage can surface in the archive, the JSON, NumPy or a model's own checks.
        raise BssError(
            f"{path} is damaged, or is no model of bss ({error}). Save it again with --save-model."
        ) from error


def is_model_file(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _MANIFEST in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _decode(value: Any, hint: Any, archive: zipfile.ZipFile, kinds: Kinds) -> Any:
    if isinstance(value, dict) and "$array" in value:
        from bss_cli.runtime.lanes import COMPLEX, to_blocks

        with archive.open(value["$array"]) as entry:
            array = np.lib.format.read_array(entry, allow_pickle=False)
        array = np.ascontiguousarray(array, _NUMBERS[array.dtype.kind])
        if not np.isfinite(array).all():
            raise ValueError("it holds NaN")
        return to_blocks(array, COMPLEX) if value["blocks"] else array
    if isinstance(value, dict) and "$kind" in value:
        kind = pkgutil.resolve_name(kinds[value.pop("$kind")])
        hints = typing.get_type_hints(kind, include_extras=True)
        return kind(**{name: _decode(part, hints[name], archive, kinds) for name, part in value.items()})
    if isinstance(value, list) and any(
        isinstance(item, dict) and {"$array", "$kind"} & set(item) for item in value
    ):
        return [_decode(item, Any, archive, kinds) for item in value]
    if value is None and type(None) in typing.get_args(hint):
        return None
    return msgspec.convert(value, hint)
