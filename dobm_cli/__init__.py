"""Simulate, fit and test the drifted oscillating Brownian motion."""

__version__ = "0.1.0"
