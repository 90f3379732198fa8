"""Finds models where `read_water_values` looks for water values: in a file, or in a folder."""

from pathlib import Path

from endvalue._base.files import accessing, read_bytes
from endvalue._base.model_format import DESCRIPTION
from endvalue._base.names import name_key
from endvalue.errors import InputError
from endvalue.fitting.model import FittedModel
from endvalue.readers._saved.model_file import parse_model
from endvalue.readers._study.value_options import ValueOptions


def load_model(name: str, content: bytes, options: ValueOptions) -> FittedModel:
    """A unit that the caller gives must agree with the model's own."""
    model = parse_model(name, content)
    options.settled_unit([model.unit], name, model.area or Path(name).stem)
    return model


def folder_models(folder: Path, options: ValueOptions) -> dict[str, FittedModel]:
    """Each model under the name of its area, or under that of its file if it names none."""
    with accessing(folder):
        paths = sorted(x for x in folder.iterdir() if x.suffix.lower() == ".npz" and x.is_file())
    models: dict[str, FittedModel] = {}
    first_path: dict[str, Path] = {}
    for path in filter(_is_ours, paths):
        model = load_model(str(path), read_bytes(path), options)
        area = model.area or path.stem
        if (other := first_path.setdefault(name_key(area), path)) != path:
            raise InputError(
                f"{folder}: {other.name} and {path.name} are both for {area}; keep one"
            )
        models[area] = model
    return models


def _is_ours(path: Path) -> bool:
    """A study's folder may hold other .npz files. Ours name their description near the start."""
    with accessing(path), path.open("rb") as file:
        return not path.name.startswith(".") and DESCRIPTION.encode() in file.read(64)
