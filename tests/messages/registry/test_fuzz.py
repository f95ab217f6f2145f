import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_seeded_fuzzing_finds_no_crash_or_hang_under_a_cap_on_memory():
    command = [sys.executable, "-m", "tests.messages.registry.fuzz"]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    reached = json.loads(done.stdout).keys()
    assert reached >= {
        "read",
        "malformed",
        "schema_registry",
        "too_large",
        "too_deep",
        "bad_series",
    }
