import itertools

import pytest

from history.tables import weekly_rows, write


@pytest.fixture
def table(tmp_path):
    """Writes a header and rows to a new file."""
    numbers = itertools.count()
    return lambda *arguments, **options: write(
        tmp_path / f"table{next(numbers)}.csv", *arguments, **options
    )


@pytest.fixture
def inflow(table):
    return table("year,week,inflow (GWh)", weekly_rows(2021, 2022))
