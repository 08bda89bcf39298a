"""Resampling, the tests, and the checks of a fit."""
