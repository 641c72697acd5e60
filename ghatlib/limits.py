"""The stated limits. Each is well above real use, and input past one is refused."""

MAX_FILE_BYTES = 100_000_000
"""The size of a table on disk."""

MAX_UNPACKED_BYTES = 400_000_000
"""The size of a workbook once unpacked, and of a boundary file."""

MAX_ROWS = 500_000
"""The rows of a table that hold something."""

MAX_COLUMNS = 1_000
"""The columns of a table."""

MAX_CELLS = 10_000_000
"""Rows times columns, counting the empty cells between those in use."""

MAX_ZONES = 20_000
"""The zones of a case table."""

MAX_NAME_LENGTH = 200
"""The characters in the name of a place."""

MAX_COUNT = 2_000_000_000
"""A population or any other count."""

MAX_COVERAGE = 50
"""The number screened in a year, as a multiple of the population."""

FIRST_YEAR = 1998
"""The first year of data: the model starts on its first day."""

LAST_YEAR = 2100
"""The last year of data."""

MAX_HORIZON = 2200
"""The last year of a projection."""

MAX_DRAWS = 100_000
"""The draws that are kept from one fit, or projected from it."""

MAX_SETTINGS_BYTES = 5_000_000
"""The size of a settings file."""

MAX_PROJECTED_VALUES = 10_000_000
"""Strategies times draws times years, in one zone's projection."""

MAX_JOBS = 1_024
"""The processes of one run on one computer."""

MAX_COMPARTMENTS = 12
"""The compartments of a natural history beside S, of which the published model has four."""

MAX_OWN_PARAMETERS = 16
"""The parameters that a natural history adds."""

MAX_EXPRESSION_LENGTH = 200
"""The characters in the expression for a rate."""
