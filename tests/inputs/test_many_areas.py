import sys

import numpy as np
import pandas as pd
import pytest

import endvalue as ev

LEVELS = {
    "mapping": lambda areas: dict.fromkeys(areas, 1),
    "series": lambda areas: pd.Series(1, areas),
    "frame": lambda areas: pd.DataFrame(1, [16, 17], areas),
    "by week": lambda areas: {week: dict.fromkeys(areas, 1) for week in (16, 17)},
}


def calls_made(count, level):
    areas = [f"Area {n}" for n in range(count)]
    lakes, keys = ev.Reservoirs(areas, 100, 1, 1, area=areas), [area.upper() for area in areas]
    values = dict.fromkeys(keys, ev.WaterValues(np.full((1, 2, 3), [50, 20, 5])))
    options = {
        "seasons": dict.fromkeys(keys, ev.Seasons(38, 16)),
        "smoothing": dict.fromkeys(keys, 2),
        "snow_level": level(keys),
    }
    events, before = [], sys.getprofile()
    sys.setprofile(lambda *_: events.append(None))
    try:
        ev.disaggregate(lakes, values, 16, **options)
    finally:
        sys.setprofile(before)
    return len(events)


@pytest.mark.parametrize("level", LEVELS.values(), ids=LEVELS)
def test_ten_times_the_areas_take_ten_times_the_calls(level):
    # The first call fills the caches.
    calls_made(200, level)
    assert calls_made(200, level) < 10.5 * calls_made(20, level)
