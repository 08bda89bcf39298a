"""The former home of `windows`."""

from dobm_cli.io.series.windows import windows

__all__ = ["windows"]
