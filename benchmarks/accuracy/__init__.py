"""Monte Carlo checks that intervals and p-values mean what they say.

A section is a module with `rows(run)`, and `BESIDE`, the heading of the figures beside dobm's.
"""
