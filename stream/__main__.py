"""`python -m stream` is the `stepahead` command."""

from stream.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
