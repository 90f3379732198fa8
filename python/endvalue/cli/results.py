"""The end values that `value`, `plot` and `attach` work on: computed now, or saved earlier."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from endvalue.cli.study import Study
from endvalue.disaggregation import disaggregate_weeks
from endvalue.errors import InputError
from endvalue.result import EndValues
from endvalue.weeks import Weeks

if TYPE_CHECKING:
    from endvalue.cli.saved import Saved


@dataclass(frozen=True, kw_only=True)
class Results:
    """A study's inputs, or the saved layers that stand for them."""

    layers: Annotated[
        Path | None,
        Option(
            help="Saved layers, in place of the two inputs. --week, --at and --area choose within "
            "them. A file of one week needs no --week, and a file remembers its --first-year."
        ),
    ] = None
    study: Study
    layers_reservoirs: Annotated[
        Path | None, Option("--reservoirs", help="For --layers in CSV: their reservoirs.")
    ] = None
    partial: Annotated[
        bool, Option(help="For --layers in CSV: take a reservoir's volume from its layers.")
    ] = False
    custom: Annotated[
        bool, Option(help="For --layers in CSV: accept layers of unequal energy.")
    ] = False

    def __post_init__(self) -> None:
        if self.layers is None:
            unused = ("layers_reservoirs", "partial", "custom")
            self.study.given.refuse_flags(unused, "there is no --layers")

    def one_week(self) -> EndValues:
        if self.layers is None:
            weeks = _only_one(self.study.weeks())
            return disaggregate_weeks(*self.study.inputs, weeks, **self.study.options())[0]
        saved = self.read_saved(self.layers)
        return saved.at_weeks(_only_one(saved.asked_weeks()))[0]

    def read_saved(self, path: Path) -> "Saved":
        """The layers in `path`, as the user's flags say to read them."""
        from endvalue.cli.saved import read_saved

        if self.layers_reservoirs and "reservoirs" in self.study.given.flags:
            raise InputError("found both RESERVOIRS and --reservoirs; give one")
        reservoirs = self.layers_reservoirs or self.study.reservoirs
        return read_saved(path, self.study, reservoirs, partial=self.partial, custom=self.custom)

    def protect_inputs(self, output: Path, *others: Path | None) -> None:
        """Refuse to write over an input, or one of `others`."""
        self.study.protect_inputs(output, self.layers, self.layers_reservoirs, *others)


def _only_one(weeks: Weeks) -> Weeks:
    if len(weeks) > 1:
        raise InputError(f"this command takes one week, found {len(weeks)}")
    return weeks
