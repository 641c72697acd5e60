"""Times are written in decimal years."""

DAYS = 365.0
NEVER = 9999.0  # a year that no run reaches
INSTANT = 1e-9  # two times, in years, this close are the same time
