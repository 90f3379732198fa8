"""What users stored must open in every later release. Never rewrite a file in stored/; add one."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from endvalue.frozen import restore

FORMAT_1 = (Path(__file__).parent / "stored" / "format_1.pickle").read_bytes()


@pytest.mark.parametrize("again", [False, True])
def test_format_1_opens_whole(again):
    """It holds cases/worked_example in EUR/MWh, with an excluded reservoir added."""
    stored = pickle.loads(FORMAT_1)
    reservoirs, values, batch, end, block = pickle.loads(pickle.dumps(stored)) if again else stored
    assert (reservoirs.excluded, reservoirs.discharge_to) == (("Pond",), ("Pond", "", "B"))
    assert reservoirs.annual_inflow.tolist() == [200, 100, 1]
    assert reservoirs.max_discharge.tolist() == [9, 8, 7]
    assert (values.weeks, values.interest_rate, values.source) == (range(1, 53), 0.5, "N.SAMK")
    assert (batch.weeks, end.week, end.seasons) == ((30, 31), 30, (ev.Seasons(42, 16),))
    for result in (batch[1], end, ev.disaggregate(reservoirs, values, 30)):
        assert_allclose(result.sizes, [[0, 0, 10, 20], [20, 20, 10, 0]], atol=1e-12)
        assert_allclose(result.value_at([85, 25]), [3_750_000, 950_000])
    assert_allclose(block.matrix @ block.upper, [100, 100])
    assert block.cost[0] == 50_000
    arrays = reservoirs.max_volume, values.table, batch.sizes, end.sizes, block.cost
    assert not any(array.flags.writeable for array in arrays)


def test_a_later_format_is_refused():
    with pytest.raises(ev.InputError, match="upgrade endvalue"):
        restore(ev.Reservoirs, 99, {})
