"""Turns results and files into what JSON can hold, without losing a bit."""

import base64
import hashlib
import inspect
import json
import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import xarray as xr
from matplotlib.axes import Axes

import endvalue as ev

LONGEST_TEXT = 12_000
LONGEST_LIST = 24
VERSIONED = (".npz", ".parquet", ".xlsx")
"""The bytes of these files change with the version, or with the clock."""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class Describer:
    """Knows what differs between two runs that agree: folders, the version, and some checksums."""

    def __init__(self, folders: Mapping[str, Path]) -> None:
        self.aliases = {str(folder): f"<{name}>" for name, folder in folders.items()}
        self.aliases[ev.__version__] = "<version>"
        self.checksums: dict[str, str] = {}
        self.enclosing: set[type] = set()

    def note_checksums(self, folder: Path) -> None:
        """Provenance quotes the checksums of input files, and some of those hold the version."""
        for path in sorted(folder.rglob("*")):
            if path.suffix in VERSIONED and path.is_file():
                checksum = hashlib.sha256(path.read_bytes()).hexdigest()
                self.checksums[checksum] = f"<sha256 of a {path.suffix} file>"

    def text(self, text: str) -> str:
        for changing, alias in self.aliases.items():
            text = text.replace(changing, alias)
        if len(text) >= 64:
            text = re.sub("[0-9a-f]{64}", lambda x: self.checksums.get(x[0], x[0]), text)
        if len(text) > LONGEST_TEXT:
            whole = digest(text.encode(errors="backslashreplace"))
            return f"{text[:1000]}\n({len(text)} characters, {whole})"
        return text

    def value(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return self.array(value)
        if isinstance(value, str):
            return self.text(value)
        if value is None or isinstance(value, int | float | np.generic):
            return repr(value)
        if isinstance(value, BaseException):
            return self.error(value)
        if isinstance(value, Mapping):
            items = {f"[{key!r}]": self.value(item) for key, item in value.items()}
            shown = self.texts(value) if is_ours(value) else {}
            return {"keys": repr(list(value)), **items, **shown}
        if isinstance(value, list | tuple | range | Iterator):
            return self.sequence(value)
        if is_ours(value):
            return self.instance(value)
        return self.foreign(value)

    def array(self, array: np.ndarray) -> str:
        if array.dtype.kind in "OU":
            content = self.text(repr(array.tolist())).encode()
        else:
            content = array.tobytes()
        access = "" if array.flags.writeable else " read-only"
        return f"{array.dtype}{list(array.shape)}{access} {digest(content)}"

    def sequence(self, sequence: Any) -> Any:
        items = [self.value(item) for item in sequence]
        kind = "tuple" if isinstance(sequence, tuple) else "list"
        if not all(isinstance(item, str) for item in items):
            return [kind, *items]
        if len(items) > LONGEST_LIST:
            return f"{kind} of {len(items)} from {items[0]}, {digest(repr(items).encode())}"
        return f"{kind} {items}"

    def instance(self, instance: Any) -> dict[str, Any]:
        found = {"class": type(instance).__name__, **self.texts(instance)}
        # Reservoirs has attributes that are Reservoirs again, without end.
        if type(instance) in self.enclosing:
            return found
        self.enclosing.add(type(instance))
        for name in dir(instance):
            if name.startswith("_"):
                continue
            try:
                attribute = getattr(instance, name)
            except Exception as error:
                attribute = error
            if not inspect.isroutine(attribute):
                found[f".{name}"] = self.value(attribute)
        self.enclosing.remove(type(instance))
        return found

    def texts(self, instance: Any) -> dict[str, str]:
        texts = {}
        # The default repr holds a module and an address.
        if type(instance).__repr__ is not object.__repr__:
            texts["repr"] = self.text(repr(instance))
        if type(instance).__str__ is not object.__str__:
            texts["str"] = self.text(str(instance))
        if hasattr(instance, "_repr_html_"):
            texts["html"] = digest(self.text(instance._repr_html_()).encode())
        return texts

    def error(self, error: BaseException) -> dict[str, Any]:
        kinds = [kind.__name__ for kind in type(error).__mro__[:-3]]
        problems = [self.text(str(problem)) for problem in getattr(error, "problems", ())]
        return {"class": " < ".join(kinds), "text": self.text(str(error)), "problems": problems}

    def foreign(self, value: Any) -> Any:
        """The objects of other libraries."""
        if isinstance(value, pd.Series):
            value = value.to_frame()
        if isinstance(value, pd.DataFrame):
            columns = {(name, str(x.dtype)): x.to_numpy() for name, x in value.items()}
            index = [list(value.index.names), value.index.to_numpy()]
            return self.value({"columns": columns, "index": index, "attrs": value.attrs})
        if isinstance(value, xr.Dataset):
            variables = {name: [x.dims, x.values, x.attrs] for name, x in value.variables.items()}
            return self.value({"variables": variables, "attrs": value.attrs})
        if isinstance(value, Axes):
            return self.value([drawing(axes) for axes in value.figure.axes])
        if hasattr(value, "toarray"):
            return [type(value).__name__, self.array(value.toarray())]
        return self.text(repr(value))

    def file(self, path: Path) -> Any:
        if path.suffix == ".npz":
            with np.load(path) as archive:
                return self.value({name: member(archive[name]) for name in archive.files})
        if path.suffix == ".parquet":
            table = pq.read_table(path)
            notes = {key: note.decode() for key, note in (table.schema.metadata or {}).items()}
            schema = str(table.schema.remove_metadata())
            return self.value({"schema": schema, "notes": notes, "table": table.to_pandas()})
        if path.suffix == ".xlsx":
            return self.value({x.title: sheet_text(x) for x in openpyxl.load_workbook(path)})
        text = self.text(path.read_bytes().decode(errors="backslashreplace"))
        return f"{text[:200]}\n({digest(text.encode())})"


def is_ours(value: Any) -> bool:
    return type(value).__module__.startswith("endvalue")


def member(content: Any) -> Any:
    """A member of a model file. Its header is bytes of JSON, which hold the version."""
    if isinstance(content, np.ndarray) and content.dtype.kind not in "uS":
        return content
    return json.loads(bytes(content))


def sheet_text(sheet: Any) -> str:
    """A hidden sheet holds compressed JSON, which holds the version."""
    rows = list(sheet.values)
    if sheet.sheet_state == "visible":
        return "\n".join(map(repr, rows))
    return zlib.decompress(base64.b64decode("".join(row[0] for row in rows[1:]))).decode()


def drawing(axes: Axes) -> dict[str, Any]:
    legend = axes.get_legend()
    texts = [*axes.texts, *(legend.get_texts() if legend else ())]
    return {
        "titles": [axes.get_title("left"), axes.get_title(), axes.get_xlabel(), axes.get_ylabel()],
        "texts": [text.get_text() for text in texts],
        "limits": [*axes.get_xlim(), *axes.get_ylim()],
        "lines": [line.get_xydata() for line in axes.lines],
        "styles": [f"{line.get_color()} {line.get_linestyle()}" for line in axes.lines],
        "shapes": [path.vertices for shapes in axes.collections for path in shapes.get_paths()],
    }
