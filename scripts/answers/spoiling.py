"""Writes spoiled copies of good files to in/. The same seed gives the same faults."""

import io
import json
import random
import re
import shutil
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

CELLS = [
    *["", "", "x", "-1", "0", "1", "0.5", "52", "53", "54", "105", "2013", "1e30", "nan", "inf"],
    *["1,5", "50 %", '"', "Fjord", "Storvatn", "2026-02-30", "2021-01-03", "week", "1 000"],
]
UNITS = ["", " (MW)", " (GWh)", " (TWh)", " (%)", " (m3)", " (NOK/MWh)", " (øre/kWh)", " (UTC)"]
NOTES = [None, -1, 0, 2.5, 99, "x", [], {}, True]


def spoil(source: str, seed: int) -> str:
    """The path of the spoiled copy."""
    chance = random.Random(f"{Path(source).name} {seed}")
    target = Path("in", Path(source).name)
    shutil.copyfile(source, target)
    ways = {
        ".npz": spoil_model,
        ".parquet": spoil_parquet,
        ".xlsx": spoil_workbook,
        ".SAMK": spoil_bytes,
    }
    ways.get(target.suffix, spoil_text)(target, chance)
    return target.as_posix()


def spoil_text(path: Path, chance: random.Random) -> None:
    rows = [line.split(",") for line in path.read_text(encoding="utf-8").splitlines()]
    for _ in range(chance.choice([1, 1, 2, 3])):
        rows = spoil_rows(rows, chance) or [[""]]
    delimiter = chance.choice(",,,,,,;\t") if path.suffix == ".csv" else ","
    encoding = chance.choice(["utf-8"] * 8 + ["utf-16", "cp1252"])
    path.write_bytes("".join(delimiter.join(row) + "\n" for row in rows).encode(encoding))


def spoil_rows(rows: list[list[str]], chance: random.Random) -> list[list[str]]:
    at = chance.randrange(len(rows))
    column = chance.randrange(max(len(rows[at]), 1))
    cell = chance.choice(CELLS)

    def with_cell(row: list[str], text: str) -> list[str]:
        return [*row[:column], text, *row[column + 1 :]]

    heading = "".join(rows[0][column : column + 1]).split(" (")[0]
    before, row, after = rows[:at], rows[at], rows[at + 1 :]
    return chance.choice(
        [
            [*before, with_cell(row, cell), *after],
            [*before, with_cell(row, chance.choice(CELLS)), *after],
            [*before, *(with_cell(later, cell) for later in rows[at:])],
            [with_cell(rows[0], heading + chance.choice(UNITS)), *rows[1:]],
            [with_cell(rows[0], heading[:-1]), *rows[1:]],
            [[*line[:column], *line[column + 1 :]] for line in rows],
            [[*line, *line[column : column + 1]] for line in rows],
            [*before, *after[chance.choice([0, 0, 3, 60]) :]],
            [*before, row, with_cell(row, cell), *after],
            [*before, [*row, cell], *after],
            [*rows, *rows[at:]],
            [rows[0], *reversed(rows[1:])],
            [rows[0], *after],
            [["A title"], [""], *rows],
            before,
        ]
    )


def spoil_bytes(path: Path, chance: random.Random) -> None:
    content = bytearray(path.read_bytes())
    at = 4 * chance.randrange(chance.choice([12, 12, len(content) // 4]))
    words = [np.int32(chance.choice([-1, 0, 1, 2, 53, 10**6])), np.float32("nan"), np.float32(900)]
    content[at : at + 4] = chance.choice(words).tobytes()
    path.write_bytes(content[: chance.choice([None, None, None, at, -9])])


def spoil_note(note: Any, chance: random.Random) -> Any:
    """JSON with one entry changed or gone."""
    if not (isinstance(note, dict | list) and note) or chance.random() < 0.1:
        return chance.choice(NOTES)
    key = chance.choice(sorted(note) if isinstance(note, dict) else range(len(note)))
    if chance.random() < 0.2:
        del note[key]
    else:
        note[key] = spoil_note(note[key], chance)
    return note


def spoil_model(path: Path, chance: random.Random) -> None:
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    headers = [name for name in members if re.search(b'"version"', members[name])]
    name = chance.choice(headers if chance.random() < 0.5 else sorted(members))
    content = members.pop(name)
    if name.endswith(".json"):
        members[name] = json.dumps(spoil_note(json.loads(content), chance)).encode()
    elif chance.random() < 0.85:
        array, buffer = np.load(io.BytesIO(content)), io.BytesIO()
        changed = [array[1:], array[None], -array, array * np.nan, array * 3, array.astype("f4")]
        np.save(buffer, chance.choice(changed))
        members[name] = buffer.getvalue()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def spoil_parquet(path: Path, chance: random.Random) -> None:
    table = pq.read_table(path)
    notes = dict(table.schema.metadata)
    column, at = chance.randrange(table.num_columns), chance.randrange(len(table))
    if chance.random() < 0.5:
        key = chance.choice(sorted(notes))
        notes[key] = json.dumps(spoil_note(json.loads(notes[key]), chance)).encode()
    else:
        cells = table[column].to_pylist()
        cells[at] = chance.choice([None, cells[0], cells[-1]])
        changed = table.set_column(column, table.column_names[column], pa.array(cells))
        table = chance.choice([changed, changed, table.remove_column(column), table.slice(at)])
    pq.write_table(table.replace_schema_metadata(notes), path)


def spoil_workbook(path: Path, chance: random.Random) -> None:
    workbook = openpyxl.load_workbook(path)
    sheet = chance.choice(workbook.worksheets)
    row, column = chance.randint(1, sheet.max_row), chance.randint(1, sheet.max_column)
    if chance.random() < 0.3:
        sheet.delete_rows(row)
    else:
        sheet.cell(row, column).value = chance.choice([None, "x", -1, 0.5, 53, "#REF!"])
    workbook.save(path)
