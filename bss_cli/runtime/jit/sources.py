"""What a kernel was compiled from: its own file, and every file of the package that this imports."""

import functools
import hashlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[2]

# Parsing the files properly would add a twentieth of a second to every run.
_IMPORT = re.compile(rb"^ *(?:from|import) bss_cli([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
# They hold nothing that a kernel can reach.
_INERT = {PACKAGE / name for name in ("errors.py", "messages.py", "runtime/locks.py", "runtime/jit/cache.py")}


@functools.cache
def stamp(file: str) -> bytes:
    """A digest that changes with any helper or constant that a kernel in `file` can reach."""
    files = [Path(file)]
    for path in files:
        files += [imported for imported in _read(path)[1] if imported not in {*files, *_INERT}]
    return hashlib.sha256(b"".join(_read(path)[0] for path in files)).digest()


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """The file's digest, and the package's files that it imports."""
    try:
        text = path.read_bytes()
    except OSError:  # Without its source, no stored code can be shown to be current.
        import secrets

        return secrets.token_bytes(), []
    imported = []
    for module, names in _IMPORT.findall(text):
        base = PACKAGE.joinpath(*module.decode().split("."))
        if base.is_dir():
            members = (base / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names.decode())])
            imported += [member for member in members if member.exists()]
        else:
            imported.append(base.with_suffix(".py"))
    return hashlib.sha256(text).digest(), list(dict.fromkeys(imported))
