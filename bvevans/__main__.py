import sys

from bvevans.cli import main

sys.exit(main())
