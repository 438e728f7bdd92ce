import sys

from kspwlo.commands._main import main

sys.exit(main())
