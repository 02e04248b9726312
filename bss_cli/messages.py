"""Notes, warnings and errors on standard error, by way of the `bss_cli` logger."""

import copy
import logging
import re
import sys
import warnings
from numbers import Number

log = logging.getLogger("bss_cli")

# What moves the cursor, breaks the line or turns the direction of writing.
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    """With control characters spelt out, so that a name from a file cannot steer the terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        record = copy.copy(record)
        # Only a message's own wording may break the line.
        record.msg = "\n".join(map(plain, str(record.msg).split("\n")))
        if isinstance(record.args, tuple):
            record.args = tuple(part if isinstance(part, Number) else plain(part) for part in record.args)
        # Only a loaded tqdm can have a bar on screen, which the message must not run into.
        write = sys.modules["tqdm"].tqdm.write if "tqdm" in sys.modules else print
        write(prefix + self.format(record), file=sys.stderr)


_HANDLER = _Handler()


def show_messages(level: int) -> None:
    log.addHandler(_HANDLER)
    log.setLevel(level)
    log.propagate = False
    if level > logging.DEBUG:  # A library's warning then comes without its file and line of source.
        warnings.showwarning = lambda message, *_, **__: log.warning("%s", " ".join(str(message).split()))
