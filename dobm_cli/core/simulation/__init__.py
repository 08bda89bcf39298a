"""Paths of a model, and studies of the estimators on them."""
