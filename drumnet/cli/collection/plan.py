"""What a run of ``analyze`` will do. The leader decides it once, so all processes agree."""

from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path

from drumnet.cli.collection.destination import Destination, Earlier
from drumnet.cli.collection.inputs import find_inputs
from drumnet.cli.collection.takes import Take, with_distinct_names
from drumnet.cli.collection.team import Team


@dataclass
class Plan:
    """A take's number is its place in ``takes``.

    Attributes:
        also_read: the lists, the model and the kit.
        failures: a message for each folder or list that gave no takes.
        ranks: the process that analyses each take. The leader has those that are skipped.
        leftovers: temporary files that were there before the run.
    """

    takes: list[Take]
    also_read: list[Path]
    failures: list[str]
    skipped: dict[Take, Earlier] = field(default_factory=dict)
    ranks: list[int] = field(default_factory=list)
    leftovers: list[Path] = field(default_factory=list)

    def destination(self, arguments: Namespace) -> Destination | None:
        if arguments.output is None:
            return None
        return Destination(arguments.output, arguments.format, self.takes, self.also_read)

    def share(self, rank: int) -> dict[int, Take]:
        """One process's takes by number, in the order given."""
        return {number: take for number, take in enumerate(self.takes) if self.ranks[number] == rank}


def make_plan(arguments: Namespace, made_by: dict[str, object], team: Team) -> Plan:
    """Find and name the takes, see which are done, and divide the rest by size."""
    inputs = find_inputs(arguments.inputs, arguments.multitrack)
    takes = inputs.takes if arguments.output is None else with_distinct_names(inputs.takes)
    plan = Plan(takes, [*inputs.lists, *filter(None, [arguments.model, arguments.kit])], inputs.failures)
    if destination := plan.destination(arguments):
        plan.leftovers = destination.unfinished()
        plan.skipped = destination.resume(made_by, arguments.skip_existing)
    ranks = iter(team.divide([_size(take.path) for take in takes if take not in plan.skipped]))
    plan.ranks = [0 if take in plan.skipped else next(ranks) for take in takes]
    return plan


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (OSError, ValueError):  # it fails in its turn
        return 0
