"""`python -m mspllar`, for when the `mspllar` script is not on the path."""

import sys

from mspllar.cli import main

sys.exit(main())
