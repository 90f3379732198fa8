"""Turns the results that a user gives into parts of a table, whose layout is known beforehand."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any, TypeAlias

import numpy as np

from endvalue._views import TableLayout, has_fractions, split_weeks
from endvalue.disaggregation import WeekStream
from endvalue.errors import InputError
from endvalue.result import EndValues, WeeklyEndValues

Result: TypeAlias = EndValues | WeeklyEndValues
Results: TypeAlias = Result | Iterable[Result]
Progress: TypeAlias = Callable[[int], object]
"""Is told how many more weeks are done."""


_Loader: TypeAlias = Callable[[], Result]


def each_result(results: Results) -> Iterator[Result]:
    """The results in turn, with a stream's weeks in batches.

    Raises:
        InputError: At once if there is none, and later for an item that is no result.
    """
    items: Iterator[Any]
    if isinstance(results, WeekStream):
        items = results.batches()
    elif isinstance(results, Result | str) or not isinstance(results, Iterable):
        items = iter([results])
    else:
        items = iter(results)
    try:
        first = _check_result(next(items))
    except StopIteration:
        raise InputError(
            "found no results; an iterator such as iter_weeks(...) can be gone through only "
            "once, so call it again, or keep the weeks with disaggregate_weeks(...)"
        ) from None
    # Given the list itself, `chain` would keep the first result in memory until the end.
    return itertools.chain(iter([first]), map(_check_result, items))


def _check_result(item: object) -> Result:
    if not isinstance(item, Result):
        raise InputError(
            "expected results of disaggregate, disaggregate_weeks, iter_weeks or read_layers, "
            f"found {type(item).__name__}"
        )
    return item


@contextmanager
def open_parts(
    results: Results, skip_empty: bool, progress: Progress | None
) -> Iterator[tuple[TableLayout, Iterator[Result]]]:
    """The table's layout and its parts.

    Raises:
        InputError: If there are no results, or the table could not tell two of them apart.
    """
    with ExitStack() as stack:
        items = each_result(results)
        if isinstance(results, WeekStream):
            layout = TableLayout(has_fractions(results.weeks), results.mixes_levels)
        else:
            loaders: list[_Loader]
            if isinstance(results, Result | Sequence):
                loaders = [partial(_check_result, item) for item in items]
            else:
                # The header depends on whether a week recurs, which only the iterator's end
                # tells. Until then, its layers wait on disk.
                import tempfile

                file = stack.enter_context(tempfile.SpooledTemporaryFile(2**20))
                loaders = [_set_aside(item, file) for item in items]
            layout = _survey(loaders)
            items = (load() for load in loaders)
        yield layout._replace(skip_empty=bool(skip_empty)), _split(items, progress)


def _split(results: Iterator[Result], progress: Progress | None) -> Iterator[Result]:
    for result in results:
        for part in split_weeks(result):
            yield part
            if progress:
                progress(len(part._weeks))


def _set_aside(result: Result, file: IO[bytes]) -> _Loader:
    kind, fields, position = type(result), result._arguments(), file.tell()
    shape = fields.pop("sizes").shape
    fields["provenance"] = result._provenance
    count = file.write(result.sizes.tobytes())

    def load() -> Result:
        file.seek(position)
        return kind(**fields, sizes=np.frombuffer(file.read(count)).reshape(shape))

    return load


def _survey(loaders: list[_Loader]) -> TableLayout:
    """Finds the layout, and refuses results that the table could not tell apart."""
    # seen[week, area][levels] lists where that week occurs, as a result and a position in it.
    seen: dict[tuple[float, str], dict[bytes, list[tuple[_Loader, int]]]] = defaultdict(dict)
    for load in loaders:
        result = load()
        for index, area in enumerate(result.reservoirs.included.area_names):
            levels = None if result.levels is None else result.levels[index].reshape(-1, 3)
            for position, week in enumerate(result._weeks):
                key = b"" if levels is None else levels[position].tobytes()
                seen[week, area].setdefault(key, []).append((load, position))
    for (_, area), by_levels in seen.items():
        for occurrences in by_levels.values():
            if len(occurrences) > 1:
                _check_repeats(area, occurrences)
    mixed = any(len(by_levels) > 1 for by_levels in seen.values())
    return TableLayout(has_fractions(week for week, _ in seen), mixed)


def _check_repeats(area: str, occurrences: list[tuple[_Loader, int]]) -> None:
    """Rows with the same week, levels and reservoir must at least hold the same layers."""
    known: dict[str, bytes] = {}
    for load, position in occurrences:
        result = load()
        end = result if isinstance(result, EndValues) else result[position]
        figures = np.hstack([end.targets, end.sizes, end.values])
        for own_area, name, row in zip(end.areas, end.names, figures, strict=True):
            if own_area == area and known.setdefault(name, row.tobytes()) != row.tobytes():
                raise InputError(
                    f"{name!r} has two different sets of layers for week {end.week} at the same "
                    "levels, which one table cannot tell apart; write a file for each"
                )
