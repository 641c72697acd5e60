"""No figure is rounded across the threshold that it is judged by."""

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib.app.report.workbook import _write_column
from ghatlib.app.views.columns import Column, Form
from ghatlib.messages.numbers import chance, thousandths_shown
from ghatlib.projection.actions import is_safe
from ghatlib.projection.effort import _verdict


@pytest.mark.parametrize(
    ("value", "goal", "said"),
    [
        *((0.895, 0.9, "89%"), (0.8999, 0.9, "89%"), (0.9, 0.9, "90%"), (0.895, 0.8, "90%")),
        *((0.104, 0.9, "11%"), (0.1, 0.9, "10%"), (0.796, 0.8, "79%"), (0.904, 0.903, "91%")),
    ],
)
def test_a_chance_beside_its_goal(value, goal, said):
    assert chance(value, goal) == said == Column("", [value], Form.CHANCE, goal=goal).texts()[0]


@settings(max_examples=300, derandomize=True)
@given(goal=st.integers(550, 980), gap=st.floats(-0.009, 0.009), of_risk=st.booleans())
def test_what_is_printed_is_on_the_side_that_the_value_is(goal, gap, of_risk):
    goal /= 1000
    value = (1 - goal if of_risk else goal) + gap
    printed = int(chance(value, goal)[:-1]) / 100
    assert (printed >= goal, is_safe(printed, goal)) == (value >= goal, is_safe(value, goal))
    assert abs(printed - value) < 0.0101
    assert (thousandths_shown(value, goal) + 5) // 10 / 100 == printed  # as the explorer rounds


def test_the_workbook_keeps_the_value_and_shows_the_same(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "one.xlsx") as book:
        column = Column("Chance", [0.8996, 0.5], Form.CHANCE)
        _write_column(book, book.add_worksheet(), 0, column, False, False)
    _, near, far = openpyxl.load_workbook(path).active["A"]
    assert (near.value, near.number_format, far.value) == (0.8996, '"89%"', 0.5)


def test_a_goal_is_not_rounded():
    assert "97.5% by 2030" in _verdict(9, 0.98, gh.Settings(target_probability=0.975), 0, 2050)
