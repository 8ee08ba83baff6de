"""``drumnet evaluate``: a model's scores on a labelled dataset."""

import json
from argparse import Namespace
from collections.abc import Callable

from drumnet.cli.dataset_options import chosen_dataset
from drumnet.cli.options import STAGES, chain_options
from drumnet.cli.score_tables import report_text
from drumnet.cli.summary import counted
from drumnet.cli.terminal import progress_bar, report
from drumnet.data.datasets.dataset import Annotation, Dataset, Unknown
from drumnet.data.datasets.items import Item
from drumnet.errors import DrumnetError, UsageError
from drumnet.evaluation.report import make_report
from drumnet.evaluation.sources import analysed, score_all, stored
from drumnet.inference.analyzer import Analyzer
from drumnet.io.ownership import is_replaceable
from drumnet.io.text import read_text


def run(arguments: Namespace) -> int:
    _check(arguments)
    analyzer = Analyzer(causal=arguments.causal, device=arguments.device, **chain_options(arguments))
    dataset = chosen_dataset(arguments, analyzer.chain.model.drums)
    failures: list[str] = []

    def fail(message: str) -> None:
        failures.append(message)
        report(message)

    items = _chosen(dataset, arguments)
    annotations = _annotations(dataset, items, fail)
    if not (items := [item for item in items if item.name in annotations]):
        raise DrumnetError(f"{dataset.root}: no take can be scored; drumnet data check says why")
    outcomes = stored(arguments.results, items) if arguments.results else analysed(analyzer, items)
    takes = []
    with progress_bar("scoring") as advance:
        for take in score_all(outcomes, annotations, fail):
            takes.append(take)
            advance(len(takes), len(items))
    scores = make_report(takes, [drum.name for drum in dataset.drums])
    scores |= {"made_by": None if arguments.results else analyzer.made_by, "failures": failures}
    print(json.dumps(scores) if arguments.json else report_text(scores))
    if arguments.plot:
        from drumnet.evaluation.plot import write_plot

        write_plot(scores, arguments.plot)
    return 1 if failures else 0


def _check(arguments: Namespace) -> None:
    if (plot := arguments.plot) and plot.suffix.lower() != ".png":
        raise UsageError(f"{plot}: the plot's name must end in .png")
    if plot and not is_replaceable(plot):
        raise UsageError(f"{plot}: may be your own work, and is kept; choose another name")
    if arguments.results:
        options = ("causal", "tempo", "meter", *STAGES, "rescore")
        if given := [name for name in options if getattr(arguments, name)]:
            raise UsageError(f"--{given[0]} would change nothing, since --results are already made")
        if not arguments.results.is_dir():
            raise DrumnetError(f"{arguments.results}: no such folder of results")


def _chosen(dataset: Dataset, arguments: Namespace) -> list[Item]:
    items = dataset.items
    if arguments.split and not (items := [item for item in items if item.split == arguments.split]):
        raise UsageError(
            f"{dataset.root}: has no {arguments.split} split; "
            "for the takes that a run held out, give --only RUN/validation.txt"
        )
    if arguments.only:
        names = {line.strip() for line in read_text(arguments.only).split("\n")} - {""}
        items = [item for item in items if item.name.strip() in names]
        if absent := names - {item.name.strip() for item in items}:
            raise DrumnetError(f"{arguments.only}: lists {min(absent)!r}, which is no take of {dataset.root}")
        if not names:
            raise DrumnetError(f"{arguments.only}: lists no takes")
    paired = [item for item in items if item.is_labelled and (item.audio or arguments.results)]
    if paired and len(paired) < len(items):
        count = counted(len(items) - len(paired), "take")
        report(f"left out {count} without audio or without labels; drumnet data check lists them")
    return paired


def _annotations(dataset: Dataset, items: list[Item], fail: Callable[[str], None]) -> dict[str, Annotation]:
    annotations = {}
    unknown: dict[str, Unknown] = {}
    for item in items:
        try:
            hits, _ = annotations[item.name] = dataset.annotation(item)
        except DrumnetError as error:
            fail(str(error))
        else:
            unknown = {each.label: each for each in (hits.unknown if hits else ())} | unknown
    for label, first in sorted(unknown.items()):
        report(first.advice(f"--label {label}=", "scored as a drum of that name"))
    return annotations
