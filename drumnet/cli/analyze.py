"""``drumnet analyze``: any number of inputs, in any number of processes, going on after one that fails."""

import json
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import torch

from drumnet.baselines.registry import CHANNELS, METHODS
from drumnet.cli.options import pipeline_options
from drumnet.cli.summary import counted, summary
from drumnet.cli.terminal import INTERRUPTED, exit_status, fail, progress_bar, report
from drumnet.collection.batches import analysed, in_order
from drumnet.collection.folder import ResultFolder, Settled
from drumnet.collection.inputs import Inputs, Take, with_distinct_names
from drumnet.collection.summary import SUMMARY, Row, failed_row, row_of
from drumnet.collection.team import Team, run_in_team
from drumnet.errors import DrumnetError, UsageError
from drumnet.inference.analyzer import Analyzer, Outcome
from drumnet.io.results.document import Document, as_document
from drumnet.io.results.pdf import require_engraver


class _Plan(NamedTuple):
    """What the leader decides for all: each take's process. It keeps the settled takes for itself."""

    ranks: dict[Take, int]
    settled: dict[Take, Settled]
    failures: list[Row]
    folder: ResultFolder | None


class _Done(NamedTuple):
    """A take's row of the summary table, and any text for standard output that is still to be printed."""

    row: Row
    text: str = ""


def run(arguments: Namespace) -> int:
    if arguments.output is None and (arguments.format or arguments.skip_existing):
        option = "--format" if arguments.format else "--skip-existing"
        raise UsageError(f"{option} needs a folder: add -o DIR")
    if "pdf" in arguments.format:
        require_engraver()
    apart = [name for name, method in METHODS["drums"].items() if CHANNELS in method.needs]
    if arguments.multitrack and arguments.drums not in apart:
        raise UsageError(f"--multitrack needs --drums {' or '.join(apart)}")
    return run_in_team(partial(_work, arguments), arguments.devices)


def _work(arguments: Namespace, team: Team) -> int:
    torch.set_num_threads(team.threads(arguments.threads, torch.get_num_threads()))
    analyzer = cache(lambda: _analyzer(arguments, team.device(arguments.device)))
    try:
        with ExitStack() as held:
            settings = team.gather(lambda: analyzer().made_by)
            plan = team.lead(lambda: _plan(arguments, settings, team, held))
            shares = team.gather(lambda: _share(arguments, plan, team, analyzer()))
            team.lead(held.close)
        return team.lead(lambda: exit_status(lambda: _conclude(plan, shares)))
    except DrumnetError as error:  # every process has it, and one reports it
        return team.lead(partial(fail, error))
    except KeyboardInterrupt:
        return INTERRUPTED


def _analyzer(arguments: Namespace, device: str) -> Analyzer:
    options = pipeline_options(arguments)
    options.update(device=device, sections=arguments.sections_by or arguments.sections)
    return Analyzer(**options)


def _plan(arguments: Namespace, settings: list[dict[str, object]], team: Team, held: ExitStack) -> _Plan:
    for rank, made_by in enumerate(settings):
        if made_by != settings[0]:
            raise UsageError(f"process {rank} has another version, model or options than process 0")
    inputs = Inputs(arguments.inputs, arguments.multitrack)
    takes, folder, settled = inputs.takes, None, {}
    if arguments.output:
        takes = with_distinct_names(takes)
        folder = ResultFolder(arguments.output, arguments.format, made_by, arguments.overwrite)
        folder.has_bundled_model = arguments.model is None
        named = filter(None, (arguments.model, arguments.kit, arguments.note_map, arguments.out_note_map))
        folder.inputs = [*(path for take in takes for path in take.inputs), *inputs.lists, *map(Path, named)]
        held.enter_context(folder.opened(takes))
        settled = {take: found for take in takes if (found := folder.review(take, arguments.skip_existing))}
    for failure in inputs.failures:
        report(failure)
    todo = [take for take in takes if take not in settled]
    ranks = dict.fromkeys(takes, 0) | dict(zip(todo, team.divide([take.size for take in todo]), strict=True))
    return _Plan(ranks, settled, [failed_row(*failure) for failure in inputs.errors()], folder)


def _share(arguments: Namespace, plan: _Plan, team: Team, analyzer: Analyzer) -> list[_Done]:
    """Each result is written at once, and told of in the order given."""
    takes = [take for take, rank in plan.ranks.items() if rank == team.rank]
    todo = [take for take in takes if take not in plan.settled]

    def finishing() -> Iterator[tuple[Take, _Done]]:
        outcomes = analysed(analyzer, todo, lambda done, total: move_bar(done, total))
        for count in range(len(todo)):
            label = f"{count} of {len(todo)} done" if len(todo) > 1 else todo[0].path.name
            with progress_bar(label, shown=team.rank == 0) as move_bar:  # it is gone when a line is printed
                take, outcome = next(outcomes)
                done = _finish(take, outcome, plan.folder, arguments.json)
            yield take, done

    fresh, share = in_order(todo, finishing()), []
    for take in takes:
        if settled := plan.settled.get(take):
            row, result, _ = settled
            text = _json_line(result.document()) if result and arguments.json else ""
        else:
            row, text = next(fresh)
        if row.error:
            report(row.error)
        elif plan.folder and row.status == "analysed" and not row.beats:
            report(f"{row.source}: no pulse found, so its result has no beats")
        if team.size == 1:  # several processes would mix their long lines
            print(text, end="", flush=True)
        share.append(_Done(row, "" if team.size == 1 else text))
    return share


def _finish(take: Take, outcome: Outcome, folder: ResultFolder | None, as_json: bool) -> _Done:
    if isinstance(outcome, DrumnetError):
        return _Done(failed_row(take.path, outcome))
    document = as_document(outcome)
    row = folder.write(take, outcome, document) if folder else row_of(take.path, "analysed", None, document)
    if row.error or (folder and not as_json):
        return _Done(row)
    return _Done(row, _json_line(document) if as_json else f"{summary(outcome)}\n")


def _json_line(document: Document | None) -> str:
    return f"{json.dumps(document)}\n" if document else ""


def _conclude(plan: _Plan, shares: list[list[_Done]]) -> int:
    queues = list(map(iter, shares))
    done = [next(queues[rank]) for rank in plan.ranks.values()]
    rows = plan.failures + [each.row for each in done]
    folder = plan.folder
    if folder and (table := folder.summarize(plan.ranks, rows)).name != SUMMARY:
        report(f"{folder.root / SUMMARY} is in the way, so the table is {table}")
    for each in done:
        print(each.text, end="")
    if earlier := sum(each.has_earlier_version for each in plan.settled.values()):
        report(f"kept {counted(earlier, 'result')} of an earlier drumnet; add --overwrite to renew them")

    tally = Counter(row.status for row in rows)
    where = f"; results are in {folder.root}" if folder and tally["failed"] < len(rows) else ""
    if where or (len(rows) > 1 and tally["failed"]):
        counts = (f"{tally[each]} {each}" for each in ("analysed", "skipped", "failed") if tally[each])
        report(f"{counted(len(rows), 'input')}: {', '.join(counts)}{where}")
    return 1 if tally["failed"] else 0
