from stream.models import registry


def test_every_model_and_parameter_is_listed(cli):
    sections = cli("models").out.split("\n\n")
    for name in registry.names():
        [section] = [each for each in sections if each.startswith((f"{name}:", f"{name} (or"))]
        fields = registry.find(name).model_fields
        keys = {field.alias or key for key, field in fields.items()} - {"min", "max"}
        assert keys <= {line.split()[0] for line in section.splitlines()[1:]}


def test_a_parameter_has_its_range_and_default(cli):
    [line] = [line for line in cli("models", "auto").out.splitlines() if "objective" in line]
    assert line.endswith("(median or mean; default median)")


def test_an_alias_finds_its_model_and_no_other(cli):
    out = cli("models", "adaptive_seasonal").out
    assert out.startswith("theil_wage (or adaptive_seasonal): ")
    assert "croston" not in out


def test_an_unknown_model_is_refused_with_the_nearest(cli):
    done = cli("models", "crosten")
    assert done.code == 2
    assert "croston" in done.err
