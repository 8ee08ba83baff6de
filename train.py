"""Train drumnet: ``python train.py experiment=smoke``. ``--help`` lists the experiments."""

import sys

from drumnet.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
