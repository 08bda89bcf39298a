"""Sizes past which a file is refused. docs/reading-files.md lists them."""

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 20_000
MAX_UNPACKED_BYTES = 4 << 30
MAX_GROUPS = 100_000
MAX_HEAD_LINES = 2_000
MAX_FOOTER_LINES = 200
MAX_CELL_LINES = 200
MIN_VALUES = 3
