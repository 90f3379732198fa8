"""Small histories in which every week can be told from every other."""

import datetime

import numpy as np

WEEKS = np.arange(1, 53)


def figure(year, week):
    return year % 100 + week / 100


def expected(*years):
    return np.array([figure(year, WEEKS) for year in years])


def weekly_rows(*years, weeks=range(1, 53)):
    return [[year, week, figure(year, week)] for year in years for week in weeks]


def moments(first, end, **step):
    """From `first` up to `end`, on a clock that is never changed."""
    moment, end = map(datetime.datetime.fromisoformat, (first, end))
    while moment < end:
        yield moment
        moment += datetime.timedelta(**step)


def figure_at(moment):
    return figure(*moment.isocalendar()[:2])


def write(path, header, rows, delimiter=",", decimal="."):
    def text(cell):
        return str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)

    lines = [header, *(delimiter.join(map(text, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
