import os
import subprocess
import sys

import pytest

from stream import Settings
from stream.cli import first_run

# The first process waits, in place of compiling the engine, so every job falls to the other.
FIRST_RUN = """
import logging, subprocess
from stream import Settings
from stream.cli import first_run
from stream.models.core.layout import Layout

def waited_for(*args, start=subprocess.Popen, **options):
    process = start(*args, **options)
    print("exit code", process.wait())
    return process

logging.basicConfig(level="INFO")
subprocess.Popen, first_run._compile_engine = waited_for, lambda: None
settings = Settings(model=["mean", "drift"])
first_run.compile_side_by_side(settings)
for spec in settings.model:
    Layout(spec.model.start(None))
"""


@pytest.mark.skipif(first_run.processors() < 2, reason="one processor compiles alone")
def test_on_a_first_run_what_the_other_process_compiles_is_not_compiled_again(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", FIRST_RUN]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == "exit code 0\n"
    assert "Compiling" not in done.stderr


def test_settings_give_a_job_for_each_family_and_part():
    models = ["mean", "ses:alpha=0.5", "auto", "ses:alpha=0.2"]
    settings = Settings(model=models, horizon=2, feature=["price"])
    jobs = list(first_run._jobs_for(settings, outlook=True, more_models=()))
    assert jobs == ["horizon", "auto", "features", "outlook", "ses:alpha=0.2", "mean"]
    for job in jobs:
        first_run._compile(job)
