"""Mistakes in a user's own model get a sentence and the line."""

import importlib
import re
import uuid

import pytest

from stream import Forecaster
from stream.models import ModelError, check, registry

SOURCE = """
import numpy as np

from stream.models import Model, Recursion, Vector, compiled, register


def plain(y):
    return y


@compiled
def middle(ring):
    return np.median(ring)


class MineState(Recursion):
    ring: Vector
    level: float = 0.0
    seen: int = 0

    def learn(self, t, y):
        {learn}
        self.seen += 1

    def skip(self, steps):
        {skip}

    def forecast(self, t, out):
        {forecast}
        {end}


@register
class Mine(Model):
    name = "mine"

    def start(self, step):
        return MineState(ring=np.zeros(100))
"""
SOUND = {
    "learn": "self.level = y",
    "skip": "pass",
    "forecast": "out[:] = self.level",
    "end": "return False",
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Register the model with some of its lines changed, and give its file."""
    monkeypatch.setattr(registry, "_registered", {})

    def write(**lines):
        file = tmp_path / f"mine_{uuid.uuid4().hex}.py"
        file.write_text(SOURCE.format(**SOUND | lines))
        monkeypatch.syspath_prepend(tmp_path)
        importlib.import_module(file.stem)
        return file

    return write


def assert_names(error, file, line, words):
    number = [each.strip() for each in file.read_text().splitlines()].index(line) + 1
    sentence, source = str(error).split("\n")
    assert sentence.startswith(f"{file}, line {number}: ")
    assert re.search(words, sentence)
    assert source.strip() == line


@pytest.mark.parametrize(
    ("method", "line", "words"),
    [
        ("learn", "self.level = np.median(self.ring)", "creates an array"),
        ("learn", "self.level = (self.ring * y)[0]", "creates an array"),
        ("learn", "self.levle = y", "'levle'.*did you mean 'level'"),
        ("learn", "self.level = self.rign[0]", "'rign'.*did you mean 'ring'"),
        ("learn", "self.level = plain(y)", "plain.*@compiled"),
        ("learn", "self.ring = self.ring[1:]", r"self.ring\[:\]"),
        ("learn", "self.level = y + 'a'", "cannot be compiled"),
        ("learn", "self.ring[self.seen] = y", "index 100 is out of bounds"),
        ("end", "return None", "must return True"),
    ],
)
def test_a_mistake_is_refused_at_its_line(write, method, line, words):
    file = write(**{method: line})
    with pytest.raises(ModelError) as raised:
        Forecaster("mine").learn_one(1.0)
    assert_names(raised.value, file, line, words)


def test_a_mistake_in_a_function_that_it_calls_is_found_there(write):
    file = write(learn="self.level = middle(self.ring)")
    with pytest.raises(ModelError) as raised:
        Forecaster("mine").learn_one(1.0)
    assert_names(raised.value, file, "return np.median(ring)", "creates an array")


def test_a_command_gives_the_sentence_and_no_traceback(write, cli):
    write(forecast="out = self.level")
    done = cli("replay", "-", "--model", "mine", stdin="time,value\n2026-01-01,1\n2026-01-02,2\n")
    assert done.code == 1
    assert "MineState.forecast() never fills `out`" in done.err
    assert "Traceback" not in done.err


def test_what_only_python_refuses_still_works(write):
    write(learn="self.level = y + min(1 / float(self.seen), 0.0)")
    model = Forecaster("mine")
    model.learn_many([3.0, 5.0])
    assert model.forecast() == [5.0]


def test_a_model_that_fills_only_one_step_gets_a_warning(write, caplog):
    write(forecast="out[0] = self.level")
    Forecaster("mine").learn_one(1.0)
    assert "leaves some of `out` unfilled" in caplog.text


@pytest.mark.parametrize(
    ("method", "line", "words"),
    [
        ("skip", "for _ in range(steps): self.level *= 0.9", "bounded time"),
        ("learn", "self.level = self.ring[int(1 / (y + 0.001))]", "index 1000"),
    ],
)
def test_the_checked_mode_finds_what_a_glance_does_not(write, method, line, words):
    file = write(**{method: line})
    with pytest.raises(ModelError) as raised:
        check("mine")
    assert_names(raised.value, file, line, words)


def test_the_checked_mode_takes_the_users_values(write, cli):
    write(learn="self.level = np.sqrt(y)")
    assert cli("models", "--check", "mine").out == "mine: no mistake found\n"
    with pytest.raises(ModelError, match="after value 2; forecasts must be finite"):
        check("mine", [4.0, -1.0, 9.0])
