"""``drumnet export``: the streaming model for a host application."""

from argparse import Namespace

from drumnet.cli.options import pipeline_options
from drumnet.cli.terminal import report
from drumnet.export.files import export, exported_paths, is_c
from drumnet.io.files import require_not_an_input
from drumnet.io.ownership import Claim


def run(arguments: Namespace) -> int:
    paths = exported_paths(arguments.output)
    for path in paths:
        require_not_an_input(path, arguments.model, arguments.kit)
    claim = Claim("export", paths, arguments.kit or arguments.model, arguments.overwrite)
    claim.check()
    with claim.writing():
        export(arguments.output, sample_rate=arguments.sample_rate, **pipeline_options(arguments))
    rate = "any rate" if is_c(arguments.output) else f"{arguments.sample_rate} Hz"
    report(f"wrote {' and '.join(map(str, paths))}, for audio at {rate}")
    return 0
