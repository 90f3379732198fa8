import numpy as np
import pytest
import yaml

import endvalue as ev
from adapters.pair import END, RESERVOIRS, WATER_VALUES, WEEKS
from endvalue.adapters import shop


def test_segments_go_by_their_start_volume_from_zero():
    limited = RESERVOIRS.replace(min_volume=[20, 0], max_limit=[100, 16])
    end = ev.disaggregate(limited, WATER_VALUES, 1, method="equal")
    tables = shop.water_value_input(end, limit_penalty=5e3, weight=10)
    (upper,), (lower,) = tables["Upper"], tables["Lower"]
    assert upper.name == lower.name == 0
    assert upper.to_dict() == {0: 1e6, 20: 6e5, 60: 2e5}
    assert lower.to_dict() == {0: 3e5, 8: 1e5, 16: -5e4}


def test_volumes_rise_strictly_with_tiny_and_empty_layers():
    reservoirs = ev.Reservoirs(["Large", "Dry"], [3000, 0], [1, 1], regulation=1)
    end = ev.disaggregate(reservoirs, ev.WaterValues([9, 8, 7, 6, 5, 4]), 30)
    end = end.with_sizes([[1e-20, 2000, 1e-14, 0, 1000], [0] * 5])
    tables = shop.water_value_input(end)
    assert tables["Large"][0].to_dict() == {0: 7, 2000: 4}
    assert tables["Dry"][0].to_dict() == {0: 0}


def test_yaml_keeps_names_as_text(tmp_path):
    names = ["0418", "NO", "1e3", "Blåsjø: 2", "null"]
    end = ev.disaggregate(ev.Reservoirs(names, 2e-5, 1, 1), WATER_VALUES, 1, method="equal")
    shop.write_yaml(tmp_path / "values.yaml", end)
    text = (tmp_path / "values.yaml").read_text(encoding="utf-8")
    table = {"water_value_input": [{"ref": 0, "x": [0, 1e-5], "y": [30_000, 10_000]}]}
    assert yaml.safe_load(text) == {"model": {"reservoir": dict.fromkeys(names, table)}}
    # PyYAML reads a bare 1e3 as text, but readers of YAML 1.2 do not.
    assert all(f'"{name}":' in text for name in names)


def test_reservoirs_can_take_shops_names():
    assert list(shop.water_value_input(END, names={"Lower": "B", "Upper": "A"})) == ["A", "B"]
    with pytest.raises(ev.InputError, match="two reservoirs would be called 'A'"):
        shop.to_yaml(END, names=["A", "A"])
    with pytest.raises(ev.InputError, match="pick one with at_week"):
        shop.to_yaml(WEEKS)


def test_a_real_areas_tables_add_up_to_its_value(shared):
    reservoirs = ev.read_reservoirs(shared / "detd/SORLAND.DETD", include_buffers=True, pumps=False)
    water_values = ev.read_water_values(shared / "vverd/TELEMARK.SAMK", unit="EUR/MWh")
    end = ev.disaggregate(reservoirs, water_values, week=30, snow_level=1)
    tables = shop.water_value_input(end).values()
    for (table,), volume, value in zip(
        tables, end.max_volume, end.value_at(end.max_volume), strict=True
    ):
        sizes = np.diff([*table.index, volume])
        assert (sizes > 0).all()
        assert (np.diff(table) < 0).all()
        assert sizes @ table.to_numpy() == pytest.approx(value)


def test_the_yaml_tells_how_to_value_water_in_transit():
    comments = [line for line in shop.to_yaml(END).splitlines() if line.startswith("#")]
    assert "set_delay_valuation /middle" in " ".join(comments)
