import sys

from pyoi.cli import main

sys.exit(main())
