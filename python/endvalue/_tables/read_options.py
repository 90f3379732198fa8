"""The options that say how a table was saved, which every call that reads a table takes."""

from collections.abc import Mapping
from dataclasses import dataclass

from endvalue.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. None means that the reader finds it out, or has nothing to do.

    Attributes:
        sheet: A workbook's sheet, by name or by position from 0.
        decimal: "." or ",", for tables whose numbers do not show it.
        encoding: For text tables that are neither Unicode nor Windows-1252.
        rename: The column that each of a table's own headings stands for.
    """

    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    rename: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}; expected '.' or ','")
        if self.rename is not None and not isinstance(self.rename, Mapping):
            raise InputError(
                "rename must map headings to columns, as in {'Magasin': 'name'}; found "
                f"{self.rename!r}"
            )
