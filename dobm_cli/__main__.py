"""`python -m dobm_cli`."""

from dobm_cli.cli import main

if __name__ == "__main__":
    main()
