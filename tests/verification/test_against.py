import pytest

import endvalue as ev
from samples import CURVE, pair, run

HEADER = "week;reservoir;layer;size_mm3\n"


def theirs(tmp_path, **layers):
    rows = [f"30;{n};{k};{x}\n" for n, sizes in layers.items() for k, x in enumerate(sizes, 1)]
    (tmp_path / "theirs.csv").write_text(HEADER + "".join(reversed(rows)))
    return ev.compare_layers(ev.disaggregate(pair(), CURVE, 30), tmp_path / "theirs.csv")


def test_layers_counted_from_1_in_any_order_agree(tmp_path):
    assert theirs(tmp_path, A=[0, 40, 40, 40], B=[60, 20, 20, 20])


def test_the_worst_comes_first(tmp_path):
    report = theirs(tmp_path, A=[0, 40, 41, 40], B=[60, 20, 20, 32])
    assert not report
    assert report.differences[0] == pytest.approx((0.1, 30, "B", "size_mm3", 3, 20, 32))
    assert "Worst reservoirs (2 differ)" in str(report)
    assert "Worst weeks (1 differ)" in str(report)


def test_nothing_goes_uncompared_in_silence(tmp_path):
    report = theirs(tmp_path, A=[40, 80], C=[60, 20, 20, 20])
    assert not report
    assert report.unmatched == (
        "week 30: 'A' has 4 layers here and 2 there",
        "week 30: 'B' is only in our result",
        "week 30: 'C' is only in their table",
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [("30;A;0;1\n30;A;0;2\n", "every layer once"), ("30;A;0;\n", "found nothing")],
)
def test_bad_tables(tmp_path, rows, message):
    (tmp_path / "theirs.csv").write_text(HEADER + rows)
    with pytest.raises(ev.InputError, match=message):
        ev.compare_layers(ev.disaggregate(pair(), CURVE, 30), tmp_path / "theirs.csv")


def test_the_command_takes_its_weeks_from_the_table(study):
    inputs = study / "reservoirs.csv", study, "--snow-level", 1
    run("layers", *inputs, "--week", "18,30", "-o", study / "l.csv", check=True)
    same = run("verify", *inputs, "--against", study / "l.csv")
    other = run("verify", *inputs, "--against", study / "l.csv", "--unit", "EUR/MWh")
    assert (same.returncode, other.returncode) == (0, 1)
    assert "Compared 24 cases" in same.stdout
    assert "value_per_mm3" in other.stdout
