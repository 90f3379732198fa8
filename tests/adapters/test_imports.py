import subprocess
import sys

import pytest

import endvalue as ev
from adapters.pair import END


def test_adapters_load_without_their_libraries():
    script = """
import sys, endvalue as ev
modules = [getattr(ev.adapters, name) for name in dir(ev.adapters)]
print(len(modules), {"highspy", "linopy", "pandas", "pyomo", "pypsa", "yaml"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "6 set()\n"


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("highspy", "highspy", lambda: ev.adapters.highspy.attach(None, END, [])),
        ("linopy", "linopy", lambda: ev.adapters.linopy.attach(None, END, [])),
        ("pyomo.environ", "pyomo", lambda: ev.adapters.pyomo.attach(None, END, [])),
        ("pypsa", "pypsa", lambda: ev.adapters.pypsa.extra_functionality(END)),
        ("yaml", "shop", lambda: ev.adapters.shop.to_yaml(END)),
    ],
)
def test_a_missing_library_names_its_extra(module, extra, call, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ev.MissingExtraError, match=rf"\[{extra}\]"):
        call()
