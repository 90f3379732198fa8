"""Reads the user's volumes and fillings, and holds them within the reservoirs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats, to_floats
from endvalue._inputs.alignment import align_numbers, by_label, excluded_among
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.reservoirs import Reservoirs

# Solvers hold bounds to about 1e-7, so a volume this far outside its range counts as on the bound.
_SLACK_MM3, _SLACK_SHARE = 1e-6, 1e-9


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
