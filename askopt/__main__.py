"""Runs the command line as `python -m askopt`."""

import sys

from askopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
