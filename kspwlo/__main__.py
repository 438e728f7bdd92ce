import sys

from kspwlo.cli import main

sys.exit(main())
