"""`python -m gibbsdep` is the `gibbsdep` command."""

import sys

from gibbsdep.cli import main

if __name__ == "__main__":
    sys.exit(main())
