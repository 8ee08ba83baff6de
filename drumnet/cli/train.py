"""``drumnet train``: the same as ``python train.py``."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from pathlib import Path

from drumnet.errors import UsageError
from drumnet.training.config import config_folder, experiments


def run(arguments: Namespace) -> int:
    given, unknown = _parser().parse_known_intermixed_args(arguments.overrides)
    if unknown:
        raise UsageError(
            f"{unknown[0]} is no option; settings are written KEY=VALUE (see drumnet train --help)"
        )
    from drumnet.training.run import run_all

    run_all(given.overrides, multirun=given.multirun, configs=given.config_dir, allow=given.allow_module)
    return 0


def _parser() -> ArgumentParser:
    keys = (config_folder() / "train.yaml").read_text(encoding="utf-8").partition("\n\n")[2]
    parser = ArgumentParser(
        "drumnet train",
        usage="drumnet train experiment=NAME [KEY=VALUE ...] [OPTIONS]",
        description=f"experiments: {', '.join(experiments())}",
        epilog=keys,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides of the keys below")
    add("-m", "--multirun", action="store_true", help="run every combination of values, as in seed=0,1,2")
    add(
        "--config-dir",
        type=Path,
        metavar="DIR",
        help="also look here for experiment/NAME.yaml and drums/NAME.yaml",
    )
    add(
        "--allow-module",
        action="append",
        default=[],
        metavar="NAME",
        help="a module of your own that base may import",
    )
    return parser
