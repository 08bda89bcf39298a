"""Files as people have them, to series."""

from dobm_cli.io.reading import read_series

__all__ = ["read_series"]
