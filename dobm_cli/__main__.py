"""The `dobm` executable, and `python -m dobm_cli`."""

from dobm_cli import stopping


def main() -> None:
    stopping.stop_on_signals()  # before the imports, in which Ctrl-C would print a traceback
    from dobm_cli import cli

    cli.main()


if __name__ == "__main__":
    main()
