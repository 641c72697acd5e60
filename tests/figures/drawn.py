"""Reading the words of a figure."""

from matplotlib.text import Text


def texts_of(figure):
    """Every text, after a drawing that fails if any is taken for maths."""
    figure.draw_without_rendering()
    return [text.get_text() for text in figure.findobj(Text)]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]
