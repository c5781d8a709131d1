"""Runs trials on all cores, and keeps their results."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from tqdm import tqdm

from ._trial import Recording, Trial, run_trial

Changes = Mapping[str, object]
_Key = tuple[int, tuple[tuple[str, object], ...]]


class Trials:
    """Bags are given by their number in `recordings`."""

    def __init__(self, recordings: Sequence[Recording], pool: Executor, progress: bool) -> None:
        self.recordings, self._pool, self._progress = recordings, pool, progress
        self._done: dict[_Key, Trial] = {}

    def run(
        self, wanted: Iterable[tuple[Changes, Iterable[int]]], title: str, with_hidden: bool = False
    ) -> None:
        """Run each of the changes on its bags. With `progress`, standard error shows it.

        Scoring *hidden* takes longer, so it is left out unless it is asked for or nothing changes.
        """
        keys = dict.fromkeys(_key(changes, bag) for changes, bags in wanted for bag in bags)
        new = [key for key in keys if key not in self._done or (with_hidden and key[1])]
        if new and self._progress:
            print(f"{title}: {len(new)} replays", file=sys.stderr, flush=True)
        recordings, changes = [self.recordings[bag] for bag, _ in new], [dict(c) for _, c in new]
        with_inputs = [with_hidden or not one for one in changes]
        results = self._pool.map(run_trial, recordings, changes, with_inputs)
        bar = tqdm(results, total=len(new), leave=False, disable=None if self._progress else True)
        self._done.update(zip(new, bar, strict=True))

    def result(self, changes: Changes, bag: int) -> Trial:
        return self._done[_key(changes, bag)]


@contextmanager
def open_trials(recordings: Sequence[Recording], progress: bool) -> Iterator[Trials]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    pool = ProcessPoolExecutor(cores, initializer=_leave_signals_to_the_parent)
    try:
        yield Trials(recordings, pool, progress)
    finally:
        pool.shutdown(cancel_futures=True)


def _key(changes: Changes, bag: int) -> _Key:
    return bag, tuple(sorted(changes.items()))


def _leave_signals_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
