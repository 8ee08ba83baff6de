"""``python -m drumnet``, the same as the ``drumnet`` command."""

import sys

from drumnet.cli import main

if __name__ == "__main__":
    sys.exit(main())
