"""Takes through the analyser, so that even a fault of drumnet's own costs only the take that caused it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from drumnet.cli.collection.takes import Take
from drumnet.errors import DrumnetError

if TYPE_CHECKING:
    from drumnet.inference.analyzer import Analyzer, Outcome
    from drumnet.inference.recordings import Progress


def analysed(
    analyzer: "Analyzer", takes: dict[int, Take], progress: "Progress"
) -> Iterator[tuple[int, "Outcome"]]:
    """Each take's number with its result or error, in the order in which they are done."""
    numbers = {id(take.path): number for number, take in takes.items()}  # one path may be given twice
    try:
        for path, outcome in analyzer.many([take.path for take in takes.values()], progress):
            yield numbers.pop(id(path)), outcome
        return
    except Exception as error:
        fault = unexpected(error)
    # Any take of the batch may be the cause, or the batch's size. Halving finds out, and keeps most batches.
    rest = list(numbers.values())
    if len(takes) == 1:
        yield from ((number, fault) for number in rest)
        return
    for half in rest[: len(rest) // 2], rest[len(rest) // 2 :]:
        if half:
            yield from analysed(analyzer, {number: takes[number] for number in half}, progress)


def unexpected(error: Exception) -> DrumnetError:
    """Any exception as one that can be reported in a line."""
    return error if isinstance(error, DrumnetError) else DrumnetError(f"unexpected {error!r}")
