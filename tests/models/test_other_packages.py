"""A model that another installed package supplies, through an entry point."""

import sys

import pytest

from stream.models import registry
from stream.models.registry import SpecError, catalog, parse
from tests.models.one_step import one_step

SOURCE = '''
from typing import Final

from pydantic import Field

from stream.models import Model, Recursion


class GrowthState(Recursion):
    rate: Final[float]
    last: float = 0.0

    def learn(self, t, y):
        self.last = y

    def skip(self, steps):
        pass

    def forecast(self, t, out):
        for h in range(len(out)):
            out[h] = self.last * (1 + self.rate) ** (h + 1)
        return False


class Growth(Model):
    """The last value, grown at a fixed rate."""

    name = "growth"

    rate: float | None = Field(None, ge=0, le=1, description="The growth in one step.")

    def start(self, step):
        return GrowthState(rate=self.rate or 0.0)
'''
ENTRY_POINTS = """
[stepahead.models]
growth = acme_growth:Growth
broken = acme_missing:Model
misnamed = acme_growth:Growth
naive = acme_growth:Growth
"""


@pytest.fixture(scope="module", autouse=True)
def _installed(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    (site / "acme_growth.py").write_text(SOURCE)
    (metadata := site / "acme-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(ENTRY_POINTS)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        yield
    sys.modules.pop("acme_growth", None)


@pytest.fixture
def log(tmp_path):
    rows = (f"2026-01-{day:02},{1.5**day}" for day in range(1, 31))
    (tmp_path / "log.csv").write_text("\n".join(["time,value", *rows]))
    return "log.csv"


def test_replay_runs_it_and_models_lists_it(cli, log):
    records = cli("replay", log, "--model", "growth:rate=0.5", "--output", "-").records
    assert records[-1]["next_forecast"] == pytest.approx(1.5**31)
    assert "The last value, grown at a fixed rate." in cli("models").out


def test_compare_tunes_it(cli, log):
    done = cli("compare", log, "--model", "growth", "--model", "drift", "--no-river")
    assert 'model = ["growth:rate=0.5"]' in done.out


def test_its_parameters_are_checked_like_ours():
    with pytest.raises(SpecError, match="growth: rate must be a number from 0 to 1"):
        parse("growth:rate=2")


def test_it_cannot_replace_a_built_in_model():
    assert parse("naive").model.name == "naive"


def test_a_broken_entry_point_is_an_error_only_where_it_is_used(caplog):
    with pytest.raises(SpecError, match="'broken' could not be loaded from acme_missing:Model"):
        parse("broken")
    with pytest.raises(SpecError, match="subclass of Model with that name"):
        parse("misnamed")
    assert catalog()[-1].name == "growth"
    assert "acme_missing" in caplog.text


def test_a_class_can_be_registered_without_an_entry_point(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})

    @registry.register
    class Doubling(registry.find("growth")):
        name = "doubling"
        rate: float = 1.0

    assert one_step("doubling", [3.0])[-1] == 6
