"""Where the `bss` command starts. It imports next to nothing until Ctrl-C is taken care of."""

import sys

from bss_cli.runtime.interrupts import INTERRUPTED_STATUS, handle_interrupts


def main() -> None:
    try:
        handle_interrupts()
        from bss_cli.cli import main as command

        command.main()
    except KeyboardInterrupt:
        print("error: interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED_STATUS)


if __name__ == "__main__":
    main()
