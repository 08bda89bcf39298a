"""Parameters and thresholds from a path."""
