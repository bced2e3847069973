"""How large a table may be. docs/file-formats.md states the same figures."""

# For a table that is read whole. A streamed one may have any length.
MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
MAX_VALUES = 50_000_000

MAX_LINE_CHARACTERS = 1_000_000
MAX_COLUMNS = 10_000
MAX_TITLE_ROWS = 5_000  # Novonix lists its whole protocol there, a dozen lines a step.

MAX_WORKBOOK_BYTES = 400 * 2**20  # Unpacked.
MAX_SHEET_CELLS = 12_000_000
