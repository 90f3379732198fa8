import pytest

import endvalue as ev


@pytest.fixture(scope="session")
def fjell():
    """The demo's Fjell, whose Midtvatn must hold 140 Mm³ in weeks 26 to 34."""
    return ev.demo.study()[0].select("Fjell")


@pytest.fixture(scope="session")
def fjell_history():
    """2014 to 2025, and 30 weeks of 2026."""
    return ev.demo.history("Fjell")


@pytest.fixture(scope="session")
def fjell_model(fjell, fjell_history):
    return ev.fit_water_values(fjell_history, reservoirs=fjell)
