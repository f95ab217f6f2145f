"""Flags beat variables, which beat the file, and each mistake is named with its place."""

import codecs
from pathlib import Path

import pytest

from stream.cli import flags
from stream.cli.errors import UsageError
from stream.cli.settings.command import command
from stream.cli.settings.config import Config, every_flag
from stream.dashboard.options import DashboardOptions
from stream.engine.settings import Plan
from stream.kafka.client.connection import Connection
from stream.kafka.feed import FeedOptions
from stream.kafka.options import WorkerOptions
from stream.logs.options import ReadOptions
from stream.messages.fields import Fields

PARTS = [Plan, Fields, ReadOptions, Connection, WorkerOptions, FeedOptions, DashboardOptions]
RULES = """
model = "naive"
horizon = 2

[[rules]]
series = "Größe-*"
model = ["ses", { name = "holt", alpha = 0.5 }]
step = "5m"

[[rules]]
series = "*"
horizon = 7
"""


@pytest.fixture
def configure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(file: str | bytes = "", variables=None, only=None, **given) -> Config:
        Path("my.toml").write_bytes(file.encode() if isinstance(file, str) else file)
        for name, text in (variables or {}).items():
            monkeypatch.setenv(f"STEPAHEAD_{name}", text)
        return Config(only or list(every_flag().values()), {"config": "my.toml"} | given)

    return make


def labels(plan: Plan) -> list[str]:
    return [spec.label for spec in plan.model]


def test_flags_beat_variables_which_beat_the_file(configure):
    file = "horizon = 2\nlevel = 0.5\ntimezone = 'Asia/Tokyo'"
    settings = configure(file, {"HORIZON": "3", "LEVEL": "0.6"}, horizon="4").settings
    assert (settings.horizon, settings.level, settings.timezone) == (4, 0.6, "Asia/Tokyo")


def test_a_variable_may_name_the_file_and_an_empty_one_is_unset(configure):
    config = configure("horizon = 2", {"CONFIG": "my.toml", "HORIZON": ""}, config=None)
    assert config.settings.horizon == 2


def test_a_switch_left_out_yields_to_the_file_and_a_variable_turns_it_off(cli, monkeypatch):
    seen = []

    def record(config):
        seen.append(config.connection.tls)

    monkeypatch.setattr("stream.cli.commands.run.run", command(flags.SECURITY)(record))
    Path("my.toml").write_text("tls = true")
    cli("run", "--config", "my.toml")
    monkeypatch.setenv("STEPAHEAD_TLS", "false")
    cli("run", "--config", "my.toml")
    cli("run", "--config", "my.toml", "--tls")
    assert seen == [True, False, True]


@pytest.mark.parametrize(
    "text", ["naive holt:alpha=0.5,beta=0.1", '["naive", "holt:alpha=0.5,beta=0.1"]']
)
def test_a_variable_holds_several_models(configure, text):
    assert labels(configure("", {"MODEL": text}).settings) == ["naive", "holt:alpha=0.5,beta=0.1"]


def test_a_column_in_a_variable_keeps_its_spaces_commas_and_brackets(configure):
    assert configure("", {"VALUE": "[l/s] flow, raw"}).fields.value == ("[l/s] flow, raw",)


def test_the_first_matching_rule_changes_only_what_it_names(configure):
    settings = configure(RULES).settings
    first, other = settings.plan_for("Größe-1"), settings.plan_for("pump")
    assert (labels(first), str(first.step), first.horizon) == (["ses", "holt:alpha=0.5"], "5m", 2)
    assert (labels(other), other.step, other.horizon) == (["naive"], None, 7)


def test_a_flag_beats_a_rule_and_says_so(configure, caplog):
    plan = configure(RULES, model=["drift"]).settings.plan_for("Größe-1")
    assert (labels(plan), str(plan.step)) == (["drift"], "5m")
    assert "--model overrides the model of my.toml, rule 1" in caplog.text


def test_one_file_serves_a_command_that_has_only_some_of_its_keys(configure):
    only = [*flags.MODELS.flags, every_flag()["config"]]
    assert configure("port = 1\nbootstrap = 'k:1'\nhorizon = 5", only=only).settings.horizon == 5


def test_keys_may_be_spelled_as_their_flags_are(configure):
    assert configure("Date-Order = 'dmy'").fields.date_order == "dmy"


@pytest.mark.parametrize(
    "saved",
    [
        RULES.encode("utf-8-sig"),
        RULES.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + RULES.encode("utf-16-be"),
        RULES.encode("utf-16-le"),
        RULES.encode("utf-16-be"),
        RULES.encode("utf-32"),
        RULES.replace("\n", "\r\n").encode(),
        RULES.replace("\n", "\r").encode(),
        RULES.strip().replace("\n", " \t\n").encode(),
    ],
    ids=["bom", "16-crlf", "16be", "16le-bare", "16be-bare", "32", "crlf", "cr", "spaces"],
)
def test_a_file_reads_the_same_however_it_was_saved(configure, saved):
    assert labels(configure(saved).settings.plan_for("Größe-1")) == ["ses", "holt:alpha=0.5"]


@pytest.mark.parametrize(
    ("file", "sentence"),
    [
        ("horizen = 2", 'my.toml: unknown key "horizen"; did you mean "horizon"?'),
        ("[kafka]\nbootstrap = 'k:1'", "my.toml: unknown section [kafka]; keys stand at the top"),
        ("[[rule]]\nseries = '*'", 'unknown key "rule"; did you mean "rules"?'),
        ("[rules]\nseries = '*'", "begin each rule with [[rules]]"),
        ("[[rules]]\nseries='*'\nmodle='x'", 'rule 1: unknown key "modle"; did you mean "model"?'),
        ("[[rules]]\nseries='*'\nport=1", 'rule 1: "port" cannot differ by series; move it'),
        ("[[rules]]\nhorizon=2", "my.toml, rule 1: say which series"),
        ("[[rules]]\nseries='*'\nstep='soon'", "my.toml, rule 1, step: 'soon' is not a duration"),
        ("[[rules]]\nseries='*'\naggregate='sum'", "my.toml, rule 1, aggregate: aggregate needs"),
        ("level = 95", "my.toml, level: must be less than 1, not 95; write 0.95"),
        ("level = '99.5%'", "my.toml, level: must be a number, not '99.5%'; write 0.995"),
        ("model = []", "my.toml, model: name at least one, or leave the key out"),
        ("horizon = true", "my.toml, horizon: true and false are only for switches"),
        ("model = 'ses:alpha=3'", "my.toml, model: ses: alpha must be"),
        ("step = 5m", "(at line 1, column 9); text and durations need straight quotes"),
        ("horizon =\xa02", "it holds no-break spaces"),
        ("date_order='dmy'\ndate-order='mdy'", "date_order is set twice"),
        ("config = 'other.toml'", "a config file cannot name another"),
        ("a = " + "[" * 100_000, "nested too deeply"),
        ("a = " + "9" * 5000, "is not valid TOML"),
        (RULES.encode("cp1252"), "my.toml, line 6: this is not UTF-8; save it as UTF-8"),
    ],
    ids=lambda text: str(text)[:25],
)
def test_a_mistake_in_the_file_is_named_with_its_place(configure, file, sentence):
    with pytest.raises(UsageError) as caught:
        _ = configure(file).settings
    assert sentence in str(caught.value)


def test_an_error_names_the_flag_or_variable_that_gave_the_value(configure):
    with pytest.raises(UsageError, match=r"^STEPAHEAD_MIN and --max: min \(5\) must not be above"):
        _ = configure("", {"MIN": "5"}, max="1").settings


def test_a_misspelt_variable_gets_a_warning_and_a_foreign_one_none(cli, monkeypatch):
    monkeypatch.setenv("STEPAHEAD_HORIZEN", "2")
    monkeypatch.setenv("STEPAHEAD_SERVICE_HOST", "192.0.2.1")
    err = cli("replay", "absent.csv").err
    assert (
        "STEPAHEAD_HORIZEN is not a setting and is ignored; did you mean STEPAHEAD_HORIZON" in err
    )
    assert "SERVICE" not in err


def test_a_secret_comes_from_its_file_unless_a_variable_beats_that(configure):
    Path("token").write_bytes(b"from the file\r\n")
    Path("password").write_text("from the file")
    file = "token_file='token'\nsasl_password_file='password'\nsasl_mechanism='PLAIN'"
    file += "\nsasl_username='me'"
    assert configure(file).part(DashboardOptions).token.get_secret_value() == "from the file"
    config = configure(file, {"TOKEN": "from a variable", "SASL_PASSWORD": "from a variable"})
    assert config.part(DashboardOptions).token.get_secret_value() == "from a variable"
    assert config.connection.client_arguments()["sasl_plain_password"] == "from a variable"


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("run", "sasl_password = 'hunter2'"),
        ("run", "sasl_password = ['hunter2']"),
        ("run", "sasl_pasword = 'hunter2'"),
        ("run", "sasl_password = hunter2"),
        ("run", "bootstrap = 'kafka://me:hunter2@localhost'"),
        ("run", "bootstrap = ['kafka://me:hunter2@localhost']"),
        ("dashboard", "token = 'hunter2'"),
    ],
)
def test_no_error_prints_a_secret(cli, name, file):
    Path("my.toml").write_text(file)
    done = cli(name, "--config", "my.toml", "--log-level", "debug")
    assert done.code == 2
    assert "hunter2" not in done.err + done.out


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_every_setting_has_a_flag_whose_help_gives_the_true_default(part):
    known = every_flag()
    assert part.model_fields.keys() - known.keys() == set()
    stated = {key: known[key].default for key in part.model_fields if known[key].default}
    assert part(**stated) == part()
