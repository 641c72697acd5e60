"""These are the colours of every figure, whatever draws it."""

__all__ = ["BLUE", "GREEN", "GREY", "INK", "ORANGE", "PURPLE", "SKY", "VERMILION"]
__all__ += ["PALETTE", "STRATEGY_COLOURS"]

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY = "#767676"
INK = "#222222"

PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY, INK)
"""A plot's series are coloured in this order."""

STRATEGY_COLOURS = tuple(colour for colour in PALETTE if colour != GREY)  # grey is the past
