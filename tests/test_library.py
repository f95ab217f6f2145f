import copy
import pickle
from pathlib import Path

import pytest

from stream import Engine, Settings, SnapshotError
from tests.engine.features import shop

GOLDEN = Path(__file__).with_name("golden")
SETTINGS = Settings(
    model=["ses", "holt:alpha=0.5"],
    horizon="2w",
    lateness="2d",
    feature=list(shop.FEATURES),
    holidays="DE",
    events=[{"name": "fair", "start": "2022-02-01"}],
    rules=[{"series": "pump-*", "horizon": "1d", "model": "naive"}],
)


@pytest.fixture
def engine():
    engine = Engine(SETTINGS)
    engine.process(shop.readings(days=slice(200)))
    return engine


def saved_and_loaded(engine, folder):
    engine.save(folder / "shop.engine")
    return Engine.load(folder / "shop.engine")


@pytest.mark.parametrize(
    "twin_of",
    [
        saved_and_loaded,
        lambda engine, _: pickle.loads(pickle.dumps(engine)),
        lambda engine, _: copy.deepcopy(engine),
    ],
)
def test_a_twin_goes_on_to_the_same_numbers_and_shares_nothing(engine, twin_of, tmp_path):
    twin = twin_of(engine, tmp_path)
    assert (type(twin), twin.settings.plans, twin.held) == (Engine, SETTINGS.plans, engine.held)
    ours, theirs = (each.process(shop.readings(days=slice(200, 300))) for each in (engine, twin))
    assert (theirs.refusals, theirs.results.rows.tolist()) == ([], ours.results.rows.tolist())
    assert twin.forecast().rows.tolist() == engine.forecast().rows.tolist()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda engine, blob: blob[:-9], "cut short"),
        (lambda engine, blob: next(engine.pieces()), "0 of its 1 series"),
        (lambda engine, blob: blob[:-9] + bytes(9), "checksum"),
        (lambda engine, blob: engine.snapshot("shop"), "not what Engine.save writes"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_with_the_cause(engine, spoil, cause, tmp_path):
    (tmp_path / "bad").write_bytes(spoil(engine, b"".join(engine.pieces())))
    with pytest.raises(SnapshotError, match=f"bad cannot be loaded: .*{cause}"):
        Engine.load(tmp_path / "bad")


def test_the_first_format_still_opens():
    """The file holds the first release's snapshot of `ses`, under a horizon of three steps."""
    loaded, restored = (
        Engine.load(GOLDEN / "engine-1.bin"),
        Engine(Settings(model="ses", horizon=3)),
    )
    restored.restore((GOLDEN / "format-1" / "ses.snapshot").read_bytes())
    assert loaded.forecast().rows.tolist() == restored.forecast().rows.tolist() != []
