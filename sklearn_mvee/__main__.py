"""`python -m sklearn_mvee` is the command `mvee-screen`."""

import sys

from ._screen.command import main

if __name__ == "__main__":
    sys.exit(main())
