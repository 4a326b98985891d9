import sys

from symbd.cli import main

if __name__ == "__main__":
    sys.exit(main())
