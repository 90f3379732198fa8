import pickle

import pytest

import endvalue as ev
from command_line import call, clean_run


@pytest.fixture
def study(tmp_path):
    ev.demo.write(tmp_path)
    (tmp_path / "EmpsSamtap.xml").write_text("<a/>")
    return tmp_path


def test_a_run_warns_of_the_folders_seasons_until_it_is_given_some(study):
    lakes = ev.read_reservoirs(study / "reservoirs.csv")
    values = pickle.loads(pickle.dumps(ev.read_water_values(study, "EUR/MWh")))
    values["Fjell"] = values["Fjell"].scaled_to(40, week=30, filling=0.7, snow_level=1)
    with pytest.warns(ev.InputWarning, match="EmpsSamtap.xml.*'Fjell', 'Fjord'.*seasons=") as told:
        ev.disaggregate(lakes, values, 30, snow_level=1)
    assert len(told) == 1
    with pytest.warns(ev.InputWarning, match=r"serve 'Fjord'\."):
        ev.disaggregate(
            lakes, values, 30, snow_level=1, seasons={"Fjell": ev.Seasons(), "Fjord": None}
        )
    ev.disaggregate(lakes, values, 30, snow_level=1, seasons=ev.Seasons())
    ev.disaggregate(lakes, values, 30, snow_level=1, method="equal")


@pytest.mark.parametrize("command", ["layers", "verify"])
def test_a_flag_or_a_key_settles_it(study, command):
    flags = study / "reservoirs.csv", study, "--unit", "EUR/MWh", "--week", 30, "--snow-level", 1
    assert call(command, *flags).stderr.count("EmpsSamtap.xml") == 1
    clean_run(command, *flags, "--depletion-start", 40)
    (study / "own.toml").write_text("depletion_end = 18")
    clean_run(command, *flags, "--config", study / "own.toml")
