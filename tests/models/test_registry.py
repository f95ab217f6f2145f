import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stream.models
from stream.models import registry
from stream.models.baselines import Naive
from stream.models.registry import SpecError, catalog, names, parse, register


def test_the_label_is_the_spec_as_written_and_the_identity_ignores_spelling():
    first = parse("adaptive_seasonal:period=24h, alpha=0.30,phi=1,min=0")
    second = parse({"name": "theil_wage", "alpha": 0.3, "period": "1d"})
    assert first.label == "adaptive_seasonal:period=24h, alpha=0.30,phi=1,min=0"
    assert second.label == "theil_wage:alpha=0.3,period=1d"
    assert first.identity == second.identity == "theil_wage:alpha=0.3,period=1d"


def test_lists_nest_in_text_and_in_tables():
    text = "blend:members=[naive,holt:alpha=0.3,beta=0.1,moving_average:weights=[1,2]]"
    table = {
        "name": "blend",
        "members": [
            "naive",
            "holt:alpha=0.3,beta=0.1",
            {"name": "moving_average", "weights": [1, 2]},
        ],
    }
    spec = parse(table)
    assert spec.label == text
    assert [member.model.name for member in spec.model.members] == [
        "naive",
        "holt",
        "moving_average",
    ]
    assert parse(spec.identity).identity == spec.identity


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ses:alpha=3", "ses: alpha must be a number from 0 to 1, not '3'"),
        ("ses:alpha=nan", "alpha must be a number from 0 to 1"),
        ({"name": "ses", "alpha": True}, "alpha must be a number from 0 to 1, not 'true'"),
        ("holt:phi=0", "phi must be a number above 0 and at most 1"),
        ("holt_winters:period=0", "period must be from 2 to 100000 steps, or a duration such as"),
        ("holt_winters:period=100001", "period must be from 2 to 100000 steps"),
        ("holt_winters:period=[1]", "period must be from 2 to 100000 steps"),
        ("holt_winters:start=x", "start must be flat or river, not 'x'"),
        ("drift:window=0", "window must be a whole number from 1 to 100000, or all, not '0'"),
        ("moving_average:weights=[0,0]", "weights must not all be 0"),
        ("moving_average:window=3,weights=[1,2]", "window is 3 but there are 2 weights"),
        ("moving_average:weights=1,2", "a list goes in brackets"),
        ("moving_average:weights=[1,2", "brackets do not match"),
        ("double_seasonal:period=24,long_period=12", "long_period (12) must be longer"),
        ("naive:min=2,max=1", "min (2) must not be above max (1)"),
        ("holtwinters", "there is no model 'holtwinters'; did you mean 'holt_winters'?"),
        ("prophet", "choose from auto, naive,"),
        ("ses,holt", "write one model as name:key=value"),
        ("ses:alpa=1", "ses has no parameter 'alpa'; did you mean 'alpha'?"),
        ("ses:season=4", "it takes alpha, init, min, max"),
        ("ses:alpha=1,alpha=0", "'alpha' is given twice"),
        ("ses:\x1b[2J", "one line of printable text"),
        ("blend:members=[ses:alpha=3]", "blend: ses: alpha must be a number from 0 to 1"),
        pytest.param("blend:members=[" * 1000, "nested 4 deep at most", id="deep"),
        ({"alpha": 0.3}, "a table with a name"),
        (7, "7 is not a model"),
    ],
)
def test_a_bad_spec_is_refused_in_one_sentence(spec, message):
    with pytest.raises(SpecError) as refusal:
        parse(spec)
    assert message in str(refusal.value)
    assert str(refusal.value).isprintable()
    assert len(str(refusal.value)) < 400


@given(st.sampled_from(names()), st.data())
def test_any_value_of_any_parameter_is_accepted_or_refused_as_a_spec_error(name, data):
    entry = next(entry for entry in catalog() if entry.name == name)
    key = data.draw(st.sampled_from([parameter.name for parameter in entry.parameters]))
    value = data.draw(st.text("[],=:.-e0129 ²d", max_size=8) | st.sampled_from(["inf", "9" * 5000]))
    try:
        spec = parse(f"{name}:{key}={value}")
    except SpecError as refusal:
        assert str(refusal).isprintable()
    else:
        assert parse(spec.identity).identity == spec.identity


def test_the_catalog_describes_every_model_and_parameter():
    entries = {entry.name: entry for entry in catalog()}
    assert entries["theil_wage"].aliases == ("adaptive_seasonal",)
    init = entries["ses"].parameters[1]
    assert (init.name, init.range, init.default) == ("init", "a whole number from 1 to 100000", "1")
    for entry in entries.values():
        assert entry.summary.endswith(".")
        assert all(parameter.description for parameter in entry.parameters), entry.name


@pytest.mark.parametrize("name", ["ses", "adaptive_seasonal", "My Model"])
def test_a_name_that_is_taken_or_cannot_be_spelled_is_not_registered(name):
    with pytest.raises(ValueError, match=name):
        register(type("Other", (Naive,), {"name": name, "__module__": __name__}))


def test_only_a_model_can_be_registered():
    with pytest.raises(TypeError, match="subclass of Model"):
        register(dict)


def test_every_export_exists():
    assert all(getattr(stream.models, name) for name in stream.models.__all__)
    assert stream.models.register is registry.register


def test_a_family_is_imported_only_when_it_is_named():
    code = "import sys, stream.models.registry as r; r.parse('ses'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "stream.models.ses" in modules
    assert not {"stream.models.holt", "stream.models.auto", "river"} & set(modules)
