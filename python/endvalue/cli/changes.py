"""Compares a study with the provenance of what was saved from it: layers or a model.

This takes only keys and hashes, so it is quick. Where it finds a change, the caller looks at the
figures, since a history may just have grown, and a file may just have been saved again.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from endvalue._tables.sources import sha256_of_file
from endvalue.cli.history_tables import TABLES, HistoryTables, history_files
from endvalue.cli.parameters import SNOW_TABLES, Given, Settings, declared_parameters
from endvalue.cli.reading import MODEL_SUFFIX, VVERD_SUFFIXES

# These choose what to save, or what to warn of. Every other key is taken to change the figures.
_WITHOUT_EFFECT = (
    *("week", "at", "max_iterations", "price_taker", "allow_shared_lakes"),
    *("check_limits", "check_recent", "check_saved", "check_units", "check_doubts"),
)
_IN_FOLDERS = {"reservoirs": (".detd",), "water_values": (*VVERD_SUFFIXES, MODEL_SUFFIX, ".emps")}
_ROLES: dict[Any, str] = {"area_list": "water_values"}


class Changes(NamedTuple):
    """The keys that differ, and the files that do, by the key that names them."""

    keys: list[str]
    files: dict[str, list[str]]

    def __bool__(self) -> bool:
        return bool(self.keys or self.files)

    def describe(self, saved: object, given: Given, remedy: str) -> str:
        """The warning for the thing that is named `saved`."""
        names = dict.fromkeys(name for names in self.files.values() for name in names)
        parts = [f"the hash of {', '.join(names)}"] if names else []
        if self.keys:
            parts.append(f"{', '.join(self.keys)} in {given.study_file}")
        return (
            f"{saved} is out of date: {' and '.join(parts) or 'the study'} has changed since it "
            f"was saved, or it was made from other files. {remedy}, or accept it with "
            "--no-check-saved (check_saved = false)"
        )


class Recipe:
    """How a study says that `command` is to make layers or a model, from its group of `inputs`.

    Flags are one run's own, so they count only where there is no study file.
    """

    def __init__(self, given: Given, command: str, inputs: Callable[..., Any]) -> None:
        self.given = replace(given, command=command, flags={} if given.study_file else given.flags)
        self.inputs = inputs
        self._keys = [key for key in declared_parameters(inputs) if key not in _WITHOUT_EFFECT]
        # Many areas may share one large table.
        self._hash_of = cache(sha256_of_file)

    def settings(self, area: str) -> Settings:
        settings = self.given.for_area(area).settings()
        if self.given.command != "layers" and not settings.get("one_area"):
            # An area's model is the same whichever others are made with it.
            settings.pop("area", None)
        return {key: settings[key] for key in self._keys if key in settings}

    def record(self, areas: Iterable[str]) -> tuple[Mapping[str, Any], ...]:
        """The record of the study file, if there is one, with each area's keys as its options."""
        if self.given.study_file is None:
            return ()
        record = self.given.opened[self.given.study_file].record("study")
        return ({**record, "options": {area: self._as_text(area) for area in areas}},)

    def changes(
        self,
        records: Sequence[Mapping[str, Any]],
        areas: Collection[str],
        stated: Mapping[str, Any],
    ) -> Changes:
        """What is no longer as it was when layers or a model were saved.

        Args:
            records: The `inputs` of their provenance.
            areas: Those that they are for.
            stated: The keys that they tell by themselves, in case no study is recorded.
        """
        study = next((x for x in records if x.get("role") == "study" and "options" in x), None)
        areas = study["options"] if study else areas
        keys = [key for area in areas for key in self._changed_keys(area, study, stated)]
        files = {
            key: found
            for key, paths in self._paths(areas).items()
            if (found := self._changed_files(key, paths, records))
        }
        return Changes(list(dict.fromkeys(keys)), files)

    def is_newer_than(self, saved: Path, areas: Iterable[str]) -> bool:
        """Whether the study file, or a file that it names, was written after `saved`."""
        files = list(filter(None, [self.given.study_file]))
        for key, paths in self._paths(areas).items():
            files += [file for path in paths for file in _files_in(key, path, ())]
        return any(x.is_file() and x.stat().st_mtime > saved.stat().st_mtime for x in files)

    def _paths(self, areas: Iterable[str]) -> dict[str, Collection[Path]]:
        """The files, patterns and folders that each key names, each once."""
        named: dict[str, Any] = {}
        for area in areas:
            for key, value in self.settings(area).items():
                for item in value if isinstance(value, list) else [value]:
                    if isinstance(item, Path):
                        named.setdefault(key, {})[item] = None
        return named

    def _as_text(self, area: str) -> dict[str, str]:
        return {key: self._spell(value) for key, value in self.settings(area).items()}

    def _spell(self, value: Any) -> str:
        """What is saved is handed on, so it names no folder outside the study's own."""
        if isinstance(value, list):
            return ", ".join(map(self._spell, value))
        if not (isinstance(value, Path) and self.given.study_file):
            return str(value)
        path, folder = value.absolute(), self.given.study_file.absolute().parent
        return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name

    def _changed_keys(
        self, area: str, study: Mapping[str, Any] | None, stated: Mapping[str, Any]
    ) -> list[str]:
        if self.given.study_file is None:
            return []
        now, recorded = self._as_text(area), study["options"][area] if study else {}
        was = {key: str(value) for key, value in stated.items()} | recorded
        keys = [key for key in now if (study or key in was) and now[key] != was.get(key)]
        # Another study file may only use what was saved, and so lack the keys that made it.
        if study and study["name"] == self.given.study_file.name:
            keys += [key for key in recorded if key not in now]
        return keys

    def _changed_files(
        self, key: str, paths: Collection[Path], records: Sequence[Mapping[str, Any]]
    ) -> list[str]:
        """The files of one key that have a new hash, or else those that its table has lost."""
        names = [x["name"] for x in records if _ROLES.get(x.get("role"), x.get("role")) == key]
        if not (records and self._was_read(key, paths, names)):
            return []
        files = [file for path in paths for file in _files_in(key, path, names)]
        # What is saved can be used without its inputs, so a missing file passes.
        present = [file for file in files if file.is_file()]
        hashes = {(x["name"], x["sha256"]) for x in records}
        changed = [str(x) for x in present if (x.name, self._hash_of(x)) not in hashes]
        if changed or not present or key not in TABLES:
            return changed
        return [name for name in names if all(name != file.name for file in files)]

    def _was_read(self, key: str, paths: Collection[Path], names: list[str]) -> bool:
        """Whether the recorded `names` stood for what `paths` stand for now."""
        if self.given.command == "layers":
            # Curves need no history, and models no snow.
            return bool(names) or key not in (*TABLES, *SNOW_TABLES)
        if key in declared_parameters(HistoryTables):
            # A model may be fitted to other tables, such as a forecast, than give the day's levels.
            return any(x.name == name or fnmatchcase(name, x.name) for x in paths for name in names)
        return bool(names)


def are_close(found: Any, saved: Any) -> bool:
    """A table that is saved again, or in another unit, may differ in its last digits."""
    try:
        return np.allclose(found, saved, rtol=1e-9, atol=1e-9)
    except (TypeError, ValueError):
        return False


def _files_in(key: str, path: Path, names: Collection[str]) -> list[Path]:
    """A folder may hold large files that are not read, so there the recorded `names` come first."""
    if key in TABLES:
        return list(map(Path, history_files({key: [path]})))
    if not path.is_dir():
        return [path]
    files = sorted(x for x in path.glob("*") if x.suffix.lower() in _IN_FOLDERS.get(key, ()))
    stems = {Path(name).stem for name in names}
    return [file for file in files if file.stem in stems] or files
