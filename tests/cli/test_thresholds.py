"""An input on each side of the thresholds that only the command line has."""

import re

import openpyxl
import pytest

from command_line import call, clean_run, refusal, rows_of, write


@pytest.mark.parametrize(
    ("columns", "accepted", "refused", "volume", "words"),
    [
        # A holds 100 Mm³. A volume may lie a cubic metre outside, and 0.51 % from its filling.
        ("volume", "100.00000095", "100.00000105", 100, "holds 0 to 100"),
        ("volume", "-0.00000095", "-0.00000105", 0, "holds 0 to 100"),
        ("volume,filling (%)", "60.5,60", "60.52,60", 60.5, "which is not 60 %"),
        ("filling (%)", "100", "101", 100, "expected 0 to 100 %"),
        # Bare fillings are fractions up to 1, and per cent if all are above 1 and one above 2.
        ("filling", "1", "1.05", 100, "per cent or fractions"),
        ("filling", "2.1", "2", 2.1, "per cent or fractions"),
        ("filling", "1.05\nB,50", "1\nB,50", 1.05, "per cent or fractions"),
    ],
)
def test_the_figures_of_today(lakes, columns, accepted, refused, volume, words):
    line = "value", *lakes, "-w", 30, "--volumes", "today.csv", "-o", "-"
    write(today=f"name,{columns}\nA,{accepted}\n")
    assert float(rows_of(clean_run(*line).stdout)[0]["volume_mm3"]) == pytest.approx(volume)
    write(today=f"name,{columns}\nA,{refused}\n")
    assert words in refusal(*line)


def test_per_cent_in_a_workbook_needs_a_figure_above_1(lakes):
    def line(filling):
        book = openpyxl.Workbook()
        book.active.append(["name", "filling (%)"])
        book.active.append(["A", filling])
        book.save("today.xlsx")
        return "value", *lakes, "-w", 30, "--volumes", "today.xlsx", "-o", "-"

    assert float(rows_of(call(*line(1.05)).stdout)[0]["volume_mm3"]) == pytest.approx(1.05)
    assert "no number is above 1" in refusal(*line(1))


def test_a_picture_may_have_30_areas(lakes):
    def fault(areas):
        rows = "".join(f"A,Area {n},100,1,1\n" for n in range(areas))
        write(lakes="name,area,max_volume,energy_equivalent,regulation\n" + rows)
        values = "".join(f"Area {n},0,50\nArea {n},100,5\n" for n in range(areas))
        write(curve="area,fill,value (EUR/MWh)\n" + values)
        return refusal("plot", *lakes, "-w", 30, "-o", "areas.png", "--highlight", "Nowhere")

    # The unknown name is found next, which saves drawing 30 areas.
    assert "no reservoir 'Nowhere'" in fault(30)
    assert "31 areas do not fit" in fault(31)


def test_curves_of_over_1_048_575_rows_do_not_fit_a_workbook(study):
    # 52 weeks × 5 levels × 4,033 points. The largest accepted workbook takes minutes to write.
    line = "fit", "--inflow", study / "inflow.csv", "--prices", study / "prices.csv"
    line += "--area", "Fjell", "--storage", 3000, "--capacity", 800, "--price-levels", 5
    message = refusal(*line, "--points", 4033, "-o", study / "curves.xlsx")
    assert "found 1,048,580, and the limit is 1,048,575;" in " ".join(message.split())


def outdates_the_model(study, file, pattern, new):
    line = "--config", study / "fitted.toml", "--area", "Fjell"
    clean_run("fit", *line, "--grid", 20)
    (study / file).write_text(re.sub(pattern, new, (study / file).read_text()))
    return "out of date" in call("layers", *line, "-w", 30).stderr


@pytest.mark.parametrize(("dropped", "warns"), [("201.", True), ("201.|2020", False)])
def test_a_history_of_under_half_the_fitted_years_is_only_for_levels(study, dropped, warns):
    """The fit has the twelve years from 2014 to 2025."""
    assert outdates_the_model(study, "prices.csv", f"(?m)^({dropped}),.*\n", "") == warns


@pytest.mark.parametrize(("inflow", "warns"), [("10.80000002", True), ("10.80000001", False)])
def test_a_models_figures_may_differ_in_their_last_digits(study, inflow, warns):
    assert outdates_the_model(study, "inflow.csv", "2014,1,10.8", f"2014,1,{inflow}") == warns
