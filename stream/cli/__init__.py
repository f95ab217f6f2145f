"""The `stepahead` command: flags and config in, progress and tables out."""

from stream.cli.app import main

__all__ = ["main"]
