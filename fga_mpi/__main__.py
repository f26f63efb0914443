"""python -m fga_mpi"""

import sys

from fga_mpi.cli import main

if __name__ == "__main__":
    sys.exit(main())
