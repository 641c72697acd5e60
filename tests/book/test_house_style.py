import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

from ghatlib.figures.style import house_style, log_scale

NOT_MATHS = r"Zone $\frac$ Nord"


def draw_title(text):
    figure = Figure()
    figure.subplots().set_title(text)
    figure.draw_without_rendering()


def test_users_text_is_never_read_as_maths():
    with house_style():
        draw_title(NOT_MATHS)
    with mpl.rc_context({"text.parse_math": True}), pytest.raises(ValueError, match="frac"):
        draw_title(NOT_MATHS)


@pytest.mark.parametrize(
    ("limits", "expected"),
    [((0.1, 1000), {"0.1", "1", "1,000"}), ((3, 60), {"5", "10", "20", "50"})],
)
def test_log_axes_are_labelled_in_plain_numbers(limits, expected):
    with house_style():
        axes = Figure().subplots()
        log_scale(axes)
        axes.set_ylim(limits)
        assert expected <= {label.get_text() for label in axes.get_yticklabels()}
