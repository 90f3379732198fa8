import pytest

import endvalue as ev
from command_line import call
from samples import CURVE, pair
from saved_samples import solve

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
    assert call("layers", *inputs, "--week", "18,30", "-o", study / "l.csv").exit_code == 0
    same = call("verify", *inputs, "--against", study / "l.csv")
    other = call("verify", *inputs, "--against", study / "l.csv", "--unit", "EUR/MWh")
    assert (same.exit_code, other.exit_code) == (0, 1)
    assert "Compared 24 cases" in same.stdout
    assert "value_per_mm3" in other.stdout


def test_a_comparison_of_nothing_is_no_agreement():
    table = ev.disaggregate(pair(), CURVE, 30).to_pandas()
    weeks = ev.iter_weeks(pair(), CURVE, [30])
    assert ev.compare_layers(weeks, table)
    for ours in (weeks, [], iter([])):
        with pytest.raises(ev.InputError, match="found no results"):
            ev.compare_layers(ours, table)
    for theirs in (table[:0], {30: {}}):
        with pytest.raises(ev.InputError):
            ev.compare_layers(ev.disaggregate(pair(), CURVE, 30), theirs)
    assert not ev.Comparison((), (), 1e-6)


def test_the_report_says_what_an_agreement_leaves_out():
    table = solve([30, 31]).to_pandas().drop(columns="value_per_mm3")
    report = ev.compare_layers(solve([30]), table)
    assert report
    assert "no value_per_mm3" in str(report)
    assert "not compared: week 31" in str(report)


def test_a_missing_row_counts_as_an_empty_layer():
    end = ev.disaggregate(pair(), CURVE, 30)
    assert ev.compare_layers(end, end.to_pandas().drop(index=0))
    report = ev.compare_layers(end, end.to_pandas().drop(index=2))
    assert report.differences[0] == pytest.approx((1 / 3, 30, "A", "size_mm3", 2, 40, 0))


def test_a_repeated_week_is_compared_at_each_of_its_levels():
    both = solve([18, 18], [0, 2])
    table = both.to_pandas()
    assert ev.compare_layers(both[::-1], table, tolerance=0)
    assert ev.compare_layers(both[1], table, tolerance=0)
    assert "only at other levels" in ev.compare_layers(solve([18], 1), table).unmatched[0]
    assert ev.compare_layers(both, table.iloc[:, :7], tolerance=0)
    assert not ev.compare_layers(both, both[0].to_pandas())
    with pytest.raises(ev.InputError, match="every layer once"):
        ev.compare_layers(both[0], table.iloc[:, :7])


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_every_format_is_compared(tmp_path, suffix):
    ev.write_layers(tmp_path / f"a.{suffix}", solve([9 + 1 / 7, 30]), skip_empty=True)
    assert ev.compare_layers(solve([9 + 1 / 7, 30]), tmp_path / f"a.{suffix}", tolerance=1e-14)
    assert not ev.compare_layers(solve([30], 2), tmp_path / f"a.{suffix}")
