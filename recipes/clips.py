"""Render an experiment's stored clips: python recipes/clips.py experiment=NAME [KEY=VALUE ...]

It takes the arguments of train.py, and renders with ``data.workers`` processes.
"""

import sys

from hydra.utils import instantiate

from drumnet.errors import DrumnetError
from drumnet.training.assembly import assemble
from drumnet.training.config import compose_config

if __name__ == "__main__":
    try:
        config = compose_config(sys.argv[1:])
        model, _ = assemble(config, (), print)
        for phase in config.phases.values():
            instantiate(phase.data, _partial_=True, _convert_="all")(model=model).render()
    except DrumnetError as error:
        sys.exit(str(error))
