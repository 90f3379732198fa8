"""`only` keeps some of an area's reservoirs, and `pooled` makes the area one."""

import pickle

import numpy as np
import pytest

import endvalue as ev

LAKES = ev.Reservoirs(
    ["Lake", "Small", "Buffer", "Lake", "Deep"],
    [100, 20, 1, 40, 60],
    [2, 1, 1, 0.5, 1],
    regulation=[2, 0.5, 1, 1, 3],
    area=["North", "North", "North", "South", "South"],
    follows_target=[False, False, True, False, False],
    min_volume=[10, 0, 0, 0, 0],
    max_limit=[100, 16, 1, 40, 60],
)
CURVES = {
    "North": ev.WaterValues([50, 30, 10], unit="EUR/MWh"),
    "South": ev.WaterValues([80, 60, 40, 20], unit="EUR/MWh"),
}
BATCH = ev.disaggregate_weeks(LAKES, CURVES, [29, 29.5, 30], method="equal")
END = BATCH[-1]


def test_the_reservoirs_of_a_part_are_not_taken_for_an_area():
    part = END.only(["Small", "Buffer", "Deep"])
    restored = pickle.loads(pickle.dumps(part)).reservoirs
    for lakes in (
        part.reservoirs.included,
        restored.select("North"),
        restored.replace(regulation=1),
    ):
        with pytest.warns(ev.InputWarning, match="'Small'.* come from only"):
            ev.disaggregate(lakes, CURVES, 30, method="equal")
    whole = END.only(["South/Lake", "Deep"]).reservoirs
    again = ev.disaggregate(whole, CURVES["South"], 30, method="equal")
    assert np.array_equal(again.sizes, END.select("South").sizes)


def test_a_part_has_the_order_that_was_asked_for():
    part = END.only(["deep", "North/Lake"])
    assert (part.names, part.areas) == (("Deep", "Lake"), ("South", "North"))
    # Deep has three layers of 20 Mm³. Lake has 10 Mm³ below its minimum, and two layers of 45.
    worth = [20 * 60_000 + 10 * 40_000, 10 * 100_000 + 45 * 60_000 + 5 * 20_000]
    assert part.value_at([30, 60]) == pytest.approx(worth)
    assert part.explain({"Deep": 30})["value_per_mwh"] == pytest.approx([40])
    assert END.only({"Deep", "Small"}).names == ("Small", "Deep")
    assert BATCH.only("Small").at_week(30).sizes.tolist() == [[8, 8]]


def test_an_excluded_reservoir_stays_excluded():
    part = END.only(["Buffer", "Small"])
    assert (part.names, part.excluded) == (("Small",), ("Buffer",))


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("Smal", "no reservoir 'Smal'; did you mean 'Small'"),
        ("Lake", "one of 'North/Lake', 'South/Lake'"),
        (["Deep", "DEEP"], "'DEEP' is given twice"),
        ([], "one or more"),
        ("Buffer", "follows a predefined volume .'Buffer'"),
    ],
)
def test_bad_names(names, message):
    with pytest.raises(ev.InputError, match=message):
        END.only(names)


@pytest.mark.parametrize("suffix", [".parquet", ".xlsx", ".csv", ".pickle"])
def test_a_part_of_a_real_area_keeps_its_values_when_saved(shared, tmp_path, suffix):
    reservoirs = ev.read_reservoirs(shared / "detd/TELEMARK.DETD")
    curves = ev.read_water_values(shared / "vverd/TELEMARK.SAMK", unit="EUR/MWh")
    whole = ev.disaggregate_weeks(reservoirs, curves, [8, 30], snow_level=1)
    rows = np.argsort(-whole.max_volume)[[5, 0, 9]]
    part, path = whole.only([whole.names[row] for row in rows]), tmp_path / f"mine{suffix}"
    if suffix == ".pickle":
        back = pickle.loads(pickle.dumps(part))
    else:
        ev.write_layers(path, part)
        back = ev.read_layers(path, reservoirs=part.reservoirs if suffix == ".csv" else None)
    for end, own in zip(whole, back, strict=True):
        for share in (0.1, 0.5, 0.9):
            volumes = share * end.max_volume
            assert own.value_at(volumes[rows]) == pytest.approx(end.value_at(volumes)[rows])
            assert (
                own.marginal_value_at(volumes[rows]) == end.marginal_value_at(volumes)[rows]
            ).all()
    if suffix == ".csv":
        with pytest.raises(ev.InputError, match=r"saved from only\(\)"):
            ev.read_layers(path, reservoirs=reservoirs)
        assert (ev.read_layers(path, custom=True, partial=True).values == part.values).all()
    else:
        assert back.provenance == whole.provenance | {"only": list(part.names)}


def test_a_pooled_area_holds_its_energy_and_has_its_own_curve():
    pooled = END.pooled()
    assert pooled.names == pooled.areas == ("North", "South")
    assert pooled.max_volume.tolist() == [220, 80]
    assert (pooled.lower.tolist(), pooled.upper.tolist()) == ([20, 0], [216, 80])
    assert pooled.sizes == pytest.approx(np.array([[98, 98, 0], [80 / 3] * 3]))
    worth = [20 * 50_000 + 98 * 30_000 + 2 * 10_000, 20 * 60_000]
    assert pooled.value_at([120, 20]) == pytest.approx(worth)
    assert pooled.explain({"South": 30})["value_per_mwh"] == pytest.approx([40])


@pytest.mark.parametrize("method", ["target", "balanced"])
def test_along_the_targets_the_pooled_area_agrees_with_its_lakes(method, tmp_path):
    reservoirs, curves = ev.demo.study()
    options = {"snow_level": 1, "method": method, "smoothing": 2}
    batch = ev.disaggregate_weeks(reservoirs.select("Fjell"), curves, [8, 18.5, 30], **options)
    ev.write_layers(tmp_path / "pooled.parquet", batch.pooled())
    for end, pooled in zip(batch, ev.read_layers(tmp_path / "pooled.parquet"), strict=True):
        energy = end.energy_equivalent @ end.targets
        worth = end.value_at(end.targets.T).sum(axis=1)
        assert pooled.value_at(energy[:, None])[:, 0] == pytest.approx(worth)


def test_an_area_without_a_name_is_pooled_too():
    lake = ev.Reservoirs(["Lake"], 100, 2, regulation=1)
    assert ev.disaggregate(lake, CURVES["North"], 30).pooled().names == ("pooled",)


def test_only_whole_areas_can_be_pooled(tmp_path):
    assert END.only(["Deep", "South/Lake"]).pooled().max_volume.tolist() == [80]
    ev.write_layers(tmp_path / "part.parquet", BATCH.only("Deep"))
    for part in (END.only("Deep").only("Deep"), ev.read_layers(tmp_path / "part.parquet")):
        with pytest.raises(ev.InputError, match=r"only\(\), and hold just a part"):
            part.pooled()
    with pytest.raises(ev.InputError, match="a bare table"):
        ev.read_layers(END.to_pandas(), reservoirs=LAKES, partial=True).pooled()
