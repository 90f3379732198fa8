"""Results for the tests of saved files."""

import numpy as np

import endvalue as ev

NAMES = ["=1+1", "'=x", "0418", 'Blå,"sjø"', "a;b", " Sum ", "#N/A", "<r>x</r>"]
RESERVOIRS = ev.Reservoirs(
    ["A", "B", "Pond", "A", "Dry", "Locked"],
    [100, 100, 5, 40, 10, 7],
    [1, 1.3, 1, 2, 0, 1],
    [0.5, 1, 1, 1, 1, 1],
    area=["North"] * 3 + ["South"] * 3,
    follows_target=[False, False, True, False, False, False],
    min_volume=np.outer(np.linspace(0, 1, 52), [70, 0, 0, 0, 0, 0]) + np.array([0, 0, 0, 0, 0, 7]),
    max_limit=[100, 50, None, None, None, None],
    files=[{"name": "lakes.csv", "sha256": "ab" * 32, "role": "reservoirs", "options": {}}],
)
BY_SNOW = np.array([1.2, 1, 0.7])[:, None] * np.ones((52, 1, 1))
VALUES = {
    "North": ev.WaterValues(BY_SNOW * [50, 41, 33, 9, -1], unit="EUR/MWh"),
    "South": ev.WaterValues([60, 20, 5], unit="EUR/MWh"),
}


def solve(weeks=(30, 9), snow=1, **options):
    return ev.disaggregate_weeks(
        RESERVOIRS, VALUES, weeks, snow_level={"North": snow, "South": 0}, **options
    )


def assert_same(found, expected, *names):
    for name in names:
        assert (
            np.array(getattr(found, name)).tobytes() == np.array(getattr(expected, name)).tobytes()
        )
