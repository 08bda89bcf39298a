"""The paper's analytic results, for known parameters."""
