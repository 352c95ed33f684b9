import sys

from nefil.cli.main import main

sys.exit(main())
