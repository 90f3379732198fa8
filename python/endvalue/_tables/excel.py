"""The sheets of an Excel workbook as grids."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from endvalue._base.extras import require
from endvalue._tables.decoding import ZIP_MARK
from endvalue._tables.frames import cell_of
from endvalue._tables.grid import Grid
from endvalue._tables.xlsx_survey import Survey
from endvalue.errors import EndValueError, FileFormatError, InputError, listing
from endvalue.size_limits import MAX_SHEET_CELLS, check_size


def sheet_grids(content: bytes, source: str, sheet: str | int | None) -> list[Grid]:
    """The sheet with this name or position from 0, or else every visible one."""
    calamine = require("python_calamine", "excel")
    with _parsing(source):
        survey = Survey(content, source) if content.startswith(ZIP_MARK) else None
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            names = [
                entry.name
                for entry in workbook.sheets_metadata
                if entry.visible == calamine.SheetVisibleEnum.Visible
                and entry.typ == calamine.SheetTypeEnum.WorkSheet
            ]
        else:
            names = [_chosen(workbook.sheet_names, sheet, source)]
        return [_grid(workbook, name, f"{source}, sheet {name!r}", survey) for name in names]


@contextmanager
def _parsing(source: str) -> Iterator[None]:
    try:
        yield
    except (EndValueError, KeyboardInterrupt, SystemExit):
        raise
    # A damaged file can make calamine panic, which is no Exception.
    except BaseException as error:
        raise FileFormatError(
            f"{source}: cannot read it as an Excel workbook ({error}); save it again as .xlsx "
            "without a password, or as CSV"
        ) from error


def _chosen(names: list[str], sheet: str | int, source: str) -> str:
    if isinstance(sheet, str):
        for name in names:
            if name.strip().casefold() == sheet.strip().casefold():
                return name
    elif type(sheet) is int and 0 <= sheet < len(names):
        return names[sheet]
    raise InputError(f"{source}: no sheet {sheet!r}; found {listing(names, 30)}")


def _grid(workbook: Any, name: str, source: str, survey: Survey | None) -> Grid:
    failed = survey.failed_cells(name, source) if survey else {}
    sheet = workbook.get_sheet_by_name(name)
    height, width = (n + 1 for n in sheet.end or (0, 0))
    check_size(f"{source}: cells", height * width, MAX_SHEET_CELLS)
    rows = [list(map(cell_of, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in failed.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return Grid.of(source, rows, sheet=name)
