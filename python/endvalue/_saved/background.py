"""Keeps the cores and the disk busy at the same time."""

import contextlib
import itertools
import os
from collections.abc import Callable, Generator, Iterator
from typing import BinaryIO, TypeVar

_Item = TypeVar("_Item")
_Made = TypeVar("_Made")


def map_in_background(
    work: Callable[[_Item], _Made], items: Iterator[_Item], threads: int | None
) -> Generator[_Made, None, None]:
    """Like `map`, but a second thread works on one item ahead, unless `threads` is 1.

    The calling thread draws the items and writes, so Ctrl-C waits for one item's work at most.
    Closing the generator ends the thread, so it is safe to fork afterwards.
    """
    opening = list(itertools.islice(items, 2))
    alone = threads == 1 or len(opening) < 2
    # Only the iterator keeps the list, so the first two items are freed once they are used.
    items = itertools.chain(iter(opening), items)
    del opening
    if alone:
        yield from map(work, items)
        return
    # This is slow to import, and a small file needs no second thread.
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as helper:
        coming = helper.submit(work, next(items))
        for item in items:
            ready, coming = coming, helper.submit(work, item)
            yield ready.result()
        yield coming.result()


def start_flushing(file: BinaryIO, count: int) -> None:
    """Let the disk start on the last `count` bytes, so that the final sync has little to wait for.

    Linux takes this advice as a request to write them. It keeps pages that are not yet saved.
    """
    if hasattr(os, "posix_fadvise"):
        # The call fails for pipes and for files in memory, which need no flushing.
        with contextlib.suppress(OSError):
            start = max(file.tell() - count, 0)
            os.posix_fadvise(file.fileno(), start, count, os.POSIX_FADV_DONTNEED)
