"""Notes, warnings and errors on standard error, by way of the `bss_cli` logger."""

import logging
import sys

log = logging.getLogger("bss_cli")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # Only a loaded tqdm can have a bar on screen, which the message must not run into.
        write = sys.modules["tqdm"].tqdm.write if "tqdm" in sys.modules else print
        write(prefix + self.format(record), file=sys.stderr)


_HANDLER = _Handler()


def show_messages(level: int) -> None:
    log.addHandler(_HANDLER)
    log.setLevel(level)
    log.propagate = False
