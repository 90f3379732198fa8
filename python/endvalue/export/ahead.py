"""Keeps the cores and the disk busy at the same time."""

import contextlib
import itertools
import os
from collections.abc import Callable, Generator, Iterator
from typing import BinaryIO, TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")


def map_ahead(
    work: Callable[[Item], Made], items: Iterator[Item], threads: int | None
) -> Generator[Made, None, None]:
    """Like `map`, but a second thread works on one item ahead, unless `threads` is 1.

    The calling thread draws the items and writes, so Ctrl-C waits for one item's work at most.
    Closing the generator ends the thread, which a forked child therefore never misses.
    """
    opening = list(itertools.islice(items, 2))
    if threads == 1 or len(opening) < 2:
        yield from map(work, itertools.chain(opening, items))
        return
    # Slow to import, and a small file needs none.
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as helper:
        coming = helper.submit(work, opening.pop(0))
        for item in itertools.chain(opening, items):
            ready, coming = coming, helper.submit(work, item)
            yield ready.result()
        yield coming.result()


def start_saving(file: BinaryIO, count: int) -> None:
    """Let the disk start on the last `count` bytes, so that the final sync has little to wait for.

    Linux takes this advice as a request to write them. It keeps pages that are not yet saved.
    """
    if hasattr(os, "posix_fadvise"):
        # Pipes, and files in memory, take no advice.
        with contextlib.suppress(OSError):
            start = max(file.tell() - count, 0)
            os.posix_fadvise(file.fileno(), start, count, os.POSIX_FADV_DONTNEED)
