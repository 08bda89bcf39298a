"""Files in and out, with no statistics.

A file becomes a series in four steps: `source` gives plain lines of text, `detect` makes a plan
from a sample of them, `read` carries it out with pandas on lines that `tidy` has made regular,
and `series` checks, orders and times the result. `cells` knows how numbers and dates are spelled.
"""
