"""Doing things at their moment in a stream, however busy the model is."""

import heapq
from collections.abc import Callable
from itertools import count
from threading import Condition, Thread

from drumnet.errors import DrumnetError
from drumnet.live.sources.source import Source

#: The clock may be set forward meanwhile, so the thread never sleeps longer than this while something waits.
_NAP_SECONDS = 0.005


class Scheduler:
    """A thread that runs actions in order of time. As a context manager, it runs them all before it ends."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._actions: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._changed = Condition()
        self._closing = False
        self._failure: DrumnetError | None = None
        self._thread = Thread(target=self._run, daemon=True)

    def __enter__(self) -> "Scheduler":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def at(self, time: float, action: Callable[[], None]) -> None:
        """Run an action at a time of the stream, or now if that has passed. Raises an earlier one's error."""
        if self._failure:
            raise self._failure
        with self._changed:
            heapq.heappush(self._actions, (time, next(self._order), action))
            self._changed.notify()

    def _run(self) -> None:
        try:
            while action := self._next():
                action()
        except DrumnetError as error:
            self._failure = error

    def _next(self) -> Callable[[], None] | None:
        with self._changed:
            while self._actions or not self._closing:
                if not self._actions:
                    self._changed.wait()
                    continue
                wait = self._actions[0][0] - self._source.clock.now()
                if wait <= 0 or (self._closing and not self._source.live):
                    return heapq.heappop(self._actions)[2]
                self._changed.wait(min(wait, _NAP_SECONDS))
        return None
