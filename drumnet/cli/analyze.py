"""``drumnet analyze``: a batch of inputs, which goes on after one that fails."""

import json
from argparse import Namespace
from typing import TYPE_CHECKING

from drumnet.cli.inputs import Take, find_inputs, with_distinct_names
from drumnet.cli.outputs import ResultFolder
from drumnet.cli.parser import STAGES
from drumnet.cli.summary import counted, summary
from drumnet.cli.terminal import progress_bar, report
from drumnet.errors import DrumnetError, UsageError
from drumnet.io.document import as_document

if TYPE_CHECKING:
    from drumnet.inference.analyzer import Analyzer


def run(arguments: Namespace) -> int:
    if arguments.output is None and (arguments.format or arguments.skip_existing):
        raise UsageError(
            f"{'--format' if arguments.format else '--skip-existing'} needs a folder: add -o DIR"
        )
    analyzer = _analyzer(arguments)
    inputs = find_inputs(arguments.inputs)
    takes, folder = inputs.takes, None
    if arguments.output is not None:
        read = [*(take.path for take in takes), *inputs.lists, *filter(None, [arguments.model])]
        takes, folder = with_distinct_names(takes), ResultFolder(arguments.output, arguments.format, read)

    for failure in inputs.failures:
        report(failure)
    tally = {"analysed": 0, "skipped": 0, "failed": len(inputs.failures)}
    for number, take in enumerate(takes, 1):
        label = f"{number}/{len(takes)} {take.path.name}" if len(takes) > 1 else take.path.name
        try:
            tally[_process(take, label, analyzer, folder, arguments)] += 1
        except BrokenPipeError:
            raise
        except Exception as error:  # even a fault of drumnet's own must not cost the rest of a long batch
            cause = str(error) if isinstance(error, DrumnetError) else f"unexpected {error!r}"
            report(cause if cause.startswith(f"{take.path}:") else f"{take.path}: {cause}")
            tally["failed"] += 1

    total, has_results = sum(tally.values()), folder and (tally["analysed"] or tally["skipped"])
    if has_results or (total > 1 and tally["failed"]):
        outcomes = ", ".join(f"{count} {outcome}" for outcome, count in tally.items() if count)
        where = f"; results are in {arguments.output}" if has_results else ""
        report(f"{counted(total, 'input')}: {outcomes}{where}")
    return 1 if tally["failed"] else 0


def _analyzer(arguments: Namespace) -> "Analyzer":
    import torch

    from drumnet.inference.analyzer import Analyzer

    if arguments.threads:
        torch.set_num_threads(arguments.threads)
    options = {name: getattr(arguments, name) for name in ("causal", "tempo", "meter", "device", *STAGES)}
    return Analyzer(arguments.model, **options)


def _process(
    take: Take, label: str, analyzer: "Analyzer", folder: ResultFolder | None, arguments: Namespace
) -> str:
    """Analyse, write and print one take, and say which count of the tally it adds to."""
    if folder and arguments.skip_existing and (earlier := folder.finished(take, analyzer.made_by)):
        if arguments.json:
            print(json.dumps(earlier), flush=True)
        return "skipped"
    with progress_bar(label) as progress:
        result = analyzer(take.path, progress=progress)
        if folder:
            folder.write(take, result, result.recording)
    if arguments.json:
        print(json.dumps(as_document(result)), flush=True)
    elif not folder:
        print(summary(result), flush=True)
    if folder and not result.beats:
        report(f"{take.path}: no pulse found, so its result has no beats")
    return "analysed"
