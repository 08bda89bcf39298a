"""The commands as functions. Arguments are named and mean as the flags do."""

from dobm_cli.api.analyses import estimate, regime, test_drift
from dobm_cli.api.files import read
from dobm_cli.api.futures import forecast, simulate
from dobm_cli.core.model import Model

__all__ = ["Model", "estimate", "forecast", "read", "regime", "simulate", "test_drift"]
