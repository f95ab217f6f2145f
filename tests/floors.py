"""`python -m tests.floors` runs the tests with each dependency at the floor that we state for it.

It installs them in .cache/floors. A floor that another dependency rules out fails the install, so
each one stated is one that was tried. Arguments go to pytest, in place of the usual selection.
"""

import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLACE = ROOT / ".cache" / "floors"
# Between them these use every dependency. The models need only numba and numpy, as the engine does.
SELECTION = ["tests/messages", "tests/logs", "tests/cli", "tests/dashboard", "tests/kafka"]


def at_floor(requirement):
    """`polars>=2.2,<3` as `polars==2.2`."""
    return re.sub(r">=([^,;]+)[^;]*", r"==\1", requirement)


def main(arguments):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    floors = list(map(at_floor, project["dependencies"]))
    venv.create(PLACE, with_pip=True)
    python = [PLACE / "bin" / "python", "-m"]
    install = [*python, "pip", "install", "--quiet", *floors, "--editable", ".[test]"]
    test = [*python, "pytest", *(arguments or SELECTION)]
    return subprocess.call(install, cwd=ROOT) or subprocess.call(test, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
