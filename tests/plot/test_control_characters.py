import io
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import endvalue as ev

TEXT = "a\x07b\x1b\x85c\ufffe"
LAKES = ev.Reservoirs([TEXT, "B"], [100, 50], [1, 1], regulation=1, area=TEXT)
WEEKS = ev.disaggregate_weeks(LAKES, ev.WaterValues([50, 30, 10]), [29, 30])


@pytest.mark.parametrize("name", ev.plot.__all__)
def test_a_picture_is_well_formed(name):
    figure, svg = Figure(), io.BytesIO()
    getattr(ev.plot, name)(WEEKS if "year" in name else WEEKS[0], figure.subplots())
    figure.savefig(svg, format="svg")
    assert ElementTree.fromstring(svg.getvalue()).tag.endswith("svg")


@pytest.mark.parametrize("shown", [LAKES, WEEKS, WEEKS[0], WEEKS[0].explain([50, 20])])
def test_a_notebooks_table_is_well_formed(shown):
    assert ElementTree.fromstring(shown._repr_html_()).tag == "table"
