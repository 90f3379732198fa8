"""Lines up the user's volumes, fillings or variables with a result's reservoirs, by label."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.labels import Axis, Labelled, label_text, split_labels
from endvalue._base.names import suggest
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.reservoirs import Reservoirs

# Solvers hold bounds to about 1e-7, so a volume this far outside its range counts as on the bound.
_SLACK_MM3, _SLACK_SHARE = 1e-6, 1e-9

ONLY_SOME = "for only some of the reservoirs, keep them with only() on the result, or --only"
"""The advice for one that lacks something. Fewer reservoirs in the input would get other values."""


def align(reservoirs: Reservoirs, given: Any, what: str) -> list[Any]:
    """One item for each included reservoir; see `EndValues.align`."""
    labels, items = _labels_and_items(reservoirs, given, what)
    if labels is not None:
        return [items[position] for position in _find_all(reservoirs, labels, what)]
    included = reservoirs.included
    if len(items) != len(included):
        message = f"expected one {what} for each of the {len(included)} reservoirs"
        if reservoirs.excluded:
            message += f" ({len(reservoirs.excluded)} more are excluded)"
        message += f", found {len(items)}"
        if len(items) < len(included):
            message += f"; none is left for {listing(included.labels[len(items) :])}; {ONLY_SOME}"
        raise InputError(message)
    return items


def by_label(reservoirs: Reservoirs, given: Any, what: str) -> dict[int, Any]:
    """The items by position among the included reservoirs. Labelled data may leave some out.

    Labels of excluded reservoirs are passed over. Any other unknown label is an error, since a
    misspelt one would go unnoticed.
    """
    labels, items = _labels_and_items(reservoirs, given, what)
    if labels is None:
        return dict(enumerate(align(reservoirs, items, what)))
    unknown = [label for label in labels if not _rows_of(reservoirs, label)]
    if unknown:
        raise InputError(
            f"found a {what} for {listing(unknown)}, but the reservoirs are "
            f"{listing(reservoirs.included.labels)}"
        )
    found, problems = _find(reservoirs, labels)
    if problems:
        raise InputError(f"a reservoir takes one {what}", dict.fromkeys(problems.values()))
    # Beside "Small", the label "small" is more probably a slip than something to pass over.
    for position in sorted(set(range(len(labels))) - set(found.values())):
        label = labels[position]
        is_excluded = reservoirs.follows_target[_rows_of(reservoirs, label)].all()
        if not (is_excluded or reservoirs._name_index.is_exact(label_text(label))):
            raise InputError(f"{label!r} names a reservoir that has a {what} already; keep one")
    return {row: items[position] for row, position in found.items()}


def rows_named(reservoirs: Reservoirs, labels: Any) -> NDArray[np.intp]:
    """The row of each label, in their order; see `EndValues.only`."""
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        labels = [labels]
    rows, problems = [], []
    for label in labels:
        found = _rows_of(reservoirs, label)
        if not found:
            problems.append(f"no reservoir {label!r}{suggest(str(label), reservoirs.labels)}")
        elif len(found) > 1:
            choices = listing([reservoirs.labels[row] for row in found])
            problems.append(f"{label!r} fits several reservoirs; write one of {choices}")
        elif found[0] in rows:
            problems.append(f"{label!r} is given twice")
        rows += found
    if problems or not rows:
        raise InputError("only (--only) takes the names of one or more reservoirs", problems)
    # A set's order differs from run to run.
    return np.array(sorted(rows) if isinstance(labels, set | frozenset) else rows)


def excluded_among(reservoirs: Reservoirs, given: Any) -> list[Any]:
    """The labels of `given` that can only mean excluded reservoirs."""
    labels, _ = _labels_and_items(reservoirs, given, "item")
    named = [(label, _rows_of(reservoirs, label)) for label in labels or ()]
    return [label for label, rows in named if rows and reservoirs.follows_target[rows].all()]


def align_numbers(reservoirs: Reservoirs, given: Any, what: str, axis: int = -1) -> Floats:
    """An array with the included reservoirs along `axis`, where unlabelled data must have them."""
    table = split_labels(given)
    if table is not None:
        return to_floats(align_axis(reservoirs, table, what, axis).values, f"{what}s")
    if not _has_keys(reservoirs, given):
        return to_floats(given, f"{what}s")
    rows = _in_one_order(align(reservoirs, given, what), what)
    stacked = to_floats(rows, f"{what}s")
    return np.moveaxis(stacked, 0, axis) if stacked.ndim > 1 else stacked


def align_axis(reservoirs: Reservoirs, table: Labelled, what: str, axis: int) -> Labelled:
    """The table with the included reservoirs along `axis`, in their order."""
    found = _reservoir_axis(reservoirs, table, axis)
    if found is None:
        return table
    order = _find_all(reservoirs, table.axes[found].labels, what)
    return table.take(order, found).move(found, axis if len(table.axes) > 1 else 0)


def _rows_of(reservoirs: Reservoirs, label: Any) -> list[int]:
    return reservoirs._name_index.find(label_text(label))


def _reservoir_axis(reservoirs: Reservoirs, table: Labelled, usual: int) -> int | None:
    """The axis to read by label; None if the table is to be read by position."""
    usual %= len(table.axes)
    if len(table.axes) == 1 and not table.axes[0].is_range:
        return 0
    scores = [name_score(reservoirs, axis) for axis in table.axes]
    best = max(range(len(scores)), key=lambda axis: (scores[axis], axis == usual))
    if scores[best]:
        return best
    return None if table.axes[usual].is_range else usual


def name_score(reservoirs: Reservoirs, axis: Axis) -> float:
    """How surely an axis holds the reservoirs; 0 if nothing suggests it.

    Scenarios "a" and "b" must not be taken for reservoirs A and B that another axis names. So
    other spellings count only if they name every reservoir, and for less than one exact name.
    """
    texts = set(map(label_text, axis.labels))
    # Reservoirs may be called 0, 1 and 2. Row numbers count as names only if they name them all.
    if axis.is_range and axis.labels[:1] == [0] and not texts >= set(reservoirs.included.names):
        return 0
    index = reservoirs._name_index
    if exact := sum(map(index.is_exact, texts)):
        return exact
    return 0.5 if index.finds_all(texts, _included_rows(reservoirs)) else 0


def _included_rows(reservoirs: Reservoirs) -> list[int]:
    rows: list[int] = np.flatnonzero(~reservoirs.follows_target).tolist()
    return rows


def _has_keys(reservoirs: Reservoirs, given: Any) -> bool:
    if isinstance(given, tuple):
        # A row from `DataFrame.itertuples` has the columns' names as its fields.
        fields = list(getattr(given, "_fields", ()))
        return bool(fields) and name_score(reservoirs, Axis("", fields, is_range=False)) > 0
    return hasattr(given, "keys")


def _labels_and_items(
    reservoirs: Reservoirs, given: Any, what: str
) -> tuple[list[Any] | None, list[Any]]:
    """The labels are None for data that goes by position."""
    table = split_labels(given)
    if table is not None:
        axis = _reservoir_axis(reservoirs, table, -1)
        values = table.move(-1 if axis is None else axis, 0).values
        items = values.tolist() if values.ndim == 1 else list(values)
        return None if axis is None else table.axes[axis].labels, items
    if _has_keys(reservoirs, given):
        pairs = list((given._asdict() if hasattr(given, "_asdict") else given).items())
        return [label for label, _ in pairs], [item for _, item in pairs]
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"expected one {what} for each reservoir, in order, found {given!r}")
    return None, list(given)


def _find(reservoirs: Reservoirs, labels: Sequence[Any]) -> tuple[dict[int, int], dict[int, str]]:
    """For the included reservoirs that `labels` name: the label's position, or what is wrong."""
    included = reservoirs.included
    own_row = {row: n for n, row in enumerate(_included_rows(reservoirs))}
    matches = reservoirs._name_index.match(map(label_text, labels), among=own_row)
    problems = {}
    for row, count in matches.repeated.items():
        problems[own_row[row]] = f"{included.labels[own_row[row]]!r} is given {count} times"
    for row, given in matches.ambiguous.items():
        pair, label = (reservoirs.area[row], reservoirs.names[row]), included.labels[own_row[row]]
        problems[own_row[row]] = f"{given!r} fits several reservoirs; write {pair} or {label!r}"
    return {own_row[row]: position for row, position in matches.found.items()}, problems


def _find_all(reservoirs: Reservoirs, labels: Sequence[Any], what: str) -> list[int]:
    found, problems = _find(reservoirs, labels)
    faults = [
        problems.get(row, f"no {what} for {label!r}")
        for row, label in enumerate(reservoirs.included.labels)
        if row not in found
    ]
    if faults:
        advice = f" ({ONLY_SOME})" if len(faults) > len(problems) else ""
        raise InputError(f"every reservoir needs one {what}{advice}", faults)
    return list(found.values())


def _in_one_order(items: list[Any], what: str) -> list[Any]:
    """If the items have labels of their own, such as scenarios, orders them all as the first."""
    tables = [split_labels(item) for item in items]
    first = next((table for table in tables if table is not None), None)
    rows = []
    for item, table in zip(items, tables, strict=True):
        if first is None or table is None:
            rows.append(item)
            continue
        for axis, (own, wanted) in enumerate(zip(table.axes, first.axes, strict=False)):
            if own.labels == wanted.labels:
                continue
            position = {label: n for n, label in enumerate(own.labels)}
            if len(position) < len(own.labels) or position.keys() != set(wanted.labels):
                raise InputError(
                    f"the reservoirs' {what}s are labelled differently: "
                    f"{listing(wanted.labels, 4)} against {listing(own.labels, 4)}"
                )
            table = table.take([position[label] for label in wanted.labels], axis)
        rows.append(table.values)
    return rows


def read_volumes(reservoirs: Reservoirs, given: Any) -> Floats:
    """[..., reservoir] in Mm³, for every included reservoir."""
    included = reservoirs.included
    volumes = np.atleast_1d(align_numbers(reservoirs, given, "volume"))
    if volumes.shape[-1] != len(included):
        raise InputError(
            f"expected one volume for each of the {len(included)} reservoirs in names, "
            f"found shape {volumes.shape}"
        )
    return _hold_within(volumes, included.max_volume, included.labels)


def read_some_volumes(
    reservoirs: Reservoirs, volumes: Any, fillings: Any
) -> tuple[NDArray[np.intp], Floats]:
    """The positions of the included reservoirs that have a volume or filling, and their Mm³."""
    if volumes is None and fillings is None:
        raise InputError("give today's volumes in Mm³, or fillings= from 0 to 1")
    included = reservoirs.included
    found = _read_numbers(reservoirs, volumes, "volume")
    for row, share in _read_numbers(reservoirs, fillings, "filling").items():
        if row in found:
            raise InputError(f"{included.labels[row]!r} has both a volume and a filling; keep one")
        if not 0 <= share <= 1:
            raise InputError(
                f"the filling of {included.labels[row]!r} is {share:g}; expected a share from 0 to "
                "1, so divide per cent by 100"
            )
        found[row] = share * included.max_volume[row]
    excluded = [
        label
        for given in (volumes, fillings)
        if given is not None
        for label in excluded_among(reservoirs, given)
    ]
    doubt = (
        f"{listing(excluded)} follow a predefined volume and have no end value; leave them out, "
        "or read the reservoirs with include_buffers=True (--include-buffers)"
    )
    if not found:
        raise InputError(doubt if excluded else "found no volumes; give at least one")
    if excluded:
        warn(InputWarning(doubt))
    rows = np.array(sorted(found), dtype=np.intp)
    labels = [included.labels[row] for row in rows]
    held = np.array([found[row] for row in rows.tolist()])
    return rows, _hold_within(held, included.max_volume[rows], labels)


def _read_numbers(reservoirs: Reservoirs, given: Any, what: str) -> dict[int, float]:
    if given is None:
        return {}
    items = by_label(reservoirs, given, what)
    numbers = to_floats(list(items.values()), f"{what}s")
    if numbers.size != len(items):
        raise InputError(f"expected one {what} for a reservoir, found shape {numbers.shape[1:]}")
    return dict(zip(items, numbers.ravel().tolist(), strict=True))


def _hold_within(volumes: Floats, max_volume: Floats, labels: Sequence[str]) -> Floats:
    """Clips `volumes` in place, and refuses those that are far outside their range."""
    slack = _SLACK_MM3 + _SLACK_SHARE * max_volume
    sound = (volumes >= -slack) & (volumes <= max_volume + slack)
    if not sound.all():
        raise InputError(
            "volumes must lie between 0 and max_volume, in Mm³",
            [
                f"{labels[cell[-1]]!r} holds 0 to {max_volume[cell[-1]]:.12g}, "
                f"found {volumes[tuple(cell)]:.12g}"
                for cell in np.argwhere(~sound)[:1000]
            ],
        )
    return np.ascontiguousarray(np.clip(volumes, 0.0, max_volume, out=volumes))
