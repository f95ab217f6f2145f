import os
import subprocess
import sys

from stream.cli.first_run import processors

FIRST_RUN = """
from stream import Engine, Settings
from stream.cli.first_run import compile_side_by_side
from stream.engine.advance import advance

settings = Settings(model="mean")
compile_side_by_side(settings)
Engine(settings).compile()
print(len(advance.stats.cache_hits), len(advance.stats.cache_misses))
"""


def test_on_a_first_run_the_engine_comes_from_another_process(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", FIRST_RUN], env=environment, text=True)
    assert printed.split() == (["1", "0"] if processors() > 1 else ["0", "1"])
