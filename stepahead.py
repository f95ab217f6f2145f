"""StepAhead by its own name. The code lies in the package `stream`, whose names these are."""

from typing import TYPE_CHECKING

import stream

if TYPE_CHECKING:
    from stream import *  # noqa: F403
else:
    __all__, __getattr__, __dir__ = stream.__all__, stream.__getattr__, stream.__dir__

if __name__ == "__main__":
    from stream.cli import main

    raise SystemExit(main())
