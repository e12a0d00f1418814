"""An operator's folder of models, as the library and the command read it."""

import json
import unicodedata

import pytest
from typer.testing import CliRunner

import fishdyn
from fishdyn.analyses.registry import ANALYSES
from fishdyn.cli import app
from tests.support.own_models import THRESHOLD, folder_with, pond
from tests.support.servers import ROOT

BUILT_IN = sorted(ROOT.glob("service/fishdyn/models/catalogue/*.toml"))
BARE = 'equations = { N = "r*N*(1 - N/K) - C" }\nparameters = { r = 1, K = 60, C = 1 }\n'


@pytest.fixture
def use(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHDYN_MODELS_DIR", str(tmp_path / "models"))
    return lambda files=None: folder_with(tmp_path / "models", files)


def limit(name="north-pond", **overrides):
    return fishdyn.thresholds(THRESHOLD | {"model": {"id": name, **overrides}}).threshold.value


def test_the_library_takes_the_folder_as_it_is_at_each_call(use, monkeypatch):
    use()
    assert limit() == pytest.approx(800)
    assert limit(parameters={"r": 0.2}) == pytest.approx(400)
    use({"north-pond.toml": pond(4000)})
    assert limit() == pytest.approx(400)
    with pytest.raises(fishdyn.InvalidInputError, match="Did you mean 'north-pond'"):
        limit("north-pnod")
    monkeypatch.delenv("FISHDYN_MODELS_DIR")
    assert "north-pond" not in fishdyn.catalogue()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_as_windows_saves_it(use, encoding):
    use({"north-pond.TOML": pond().replace("\n", "\r\n").encode(encoding)})
    assert fishdyn.catalogue()["north-pond"].title == "Étang <b>nord</b>"
    assert limit() == pytest.approx(800)


def test_other_files_are_left_alone_and_an_accent_is_one_letter(use):
    use({"README.md": "Our ponds"})
    before = set(fishdyn.catalogue())
    litter = dict.fromkeys(["._a.toml", ".#a.toml", "~$a.toml", "a.toml~", "a.toml.bak"], b"\0=")
    folder = use(litter | {unicodedata.normalize("NFD", "étang 2.1.toml"): pond()})
    folder_with(folder / "old")
    assert set(fishdyn.catalogue()) - before == {"étang 2.1"}


def test_a_copy_of_each_built_in_file_is_the_same_entry(use):
    use({f"my-{file.name}": file.read_bytes() for file in BUILT_IN})
    entries = fishdyn.catalogue()
    for name in (file.stem for file in BUILT_IN):
        assert entries[f"my-{name}"].model_dump() == entries[name].model_dump() | {
            "id": f"my-{name}",
            "ages": None,  # The file sets the number of ages, and a request cannot.
        }


@pytest.mark.parametrize(
    "analysis",
    [each for each in ANALYSES.values() if "id" in each.example.get("model", ())],
    ids=lambda each: each.name,
)
def test_a_model_built_on_a_built_in_one_answers_as_that_does(use, analysis):
    model = analysis.example["model"]
    use({"mine.toml": f'[model]\nid = "{model["id"]}"'})
    own = analysis({**analysis.example, "model": model | {"id": "mine"}}).model_dump_json()
    assert (
        own.replace("to mine", f"to {model['id']}").replace('"mine"', f'"{model["id"]}"')
        == analysis(analysis.example).model_dump_json()
    )


def test_a_file_may_change_a_built_in_models_values_and_keeps_its_ranges(use):
    use({"north-pond.toml": 'id = "schaefer"\nparameters = { K = 600 }\ninitial = { B = 600 }'})
    assert limit() == pytest.approx(0.5 * 600 / 4)
    assert fishdyn.catalogue()["north-pond"].harvest_parameters == ["F", "C"]
    with pytest.raises(fishdyn.InvalidInputError, match="must be above 0"):
        limit(parameters={"K": -1})


def test_a_bare_model_is_enough_and_a_misspelt_override_is_still_refused(use):
    use({"north-pond.toml": BARE})
    assert limit() == pytest.approx(15)
    with pytest.raises(fishdyn.InvalidInputError, match="Did you mean 'K'"):
        limit(parameters={"k": 30})


def test_a_maximum_alone_bounds_the_search(use):
    use({"north-pond.toml": pond().replace("minimum = 0, maximum = 5000", "maximum = 500")})
    assert fishdyn.thresholds(THRESHOLD).threshold is None


def test_a_described_divisor_with_no_range_is_still_kept_positive(use):
    use({"north-pond.toml": pond().replace('"Room", minimum = 0, exclusive_minimum = true', '""')})
    request = {"model": {"id": "north-pond"}, "t_end": 1, "strategies": [{"name": "as now"}]}
    with pytest.raises(fishdyn.InvalidInputError, match="must be above 0"):
        fishdyn.strategies(request | {"samples": {"K": [8000, -1]}})


def test_the_mark_of_an_unreliable_fit_stays_on_a_file(use):
    use({"north-pond.toml": pond() + "unreliable = true"})
    answer = fishdyn.thresholds(THRESHOLD | {"model": {"id": "north-pond", "unreliable": False}})
    assert answer.verdict.outcome == "unknown"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.toml", "title = ", "not valid TOML"),
        ("a.toml", b"PK\3\4\xff\xfe", "not valid TOML"),
        ("a.toml", "", "'model' is required"),
        ("a.toml", pond().replace("r*N", "r N"), "model.equations.N: An operator is missing"),
        ("a.toml", pond().replace("N/K", "N/Q"), "'Q'"),
        ("a.toml", pond().replace("harvest_parameters", "harvest"), "Unknown field 'harvest'"),
        ("a.toml", pond().replace("maximum", "maximun"), "Did you mean 'maximum'"),
        ("a.toml", pond().replace("5000", "nan"), "parameters.C.maximum"),
        ("a.toml", pond().replace('["C"]', '["H"]'), "harvest_parameters: 'H' is not a parameter"),
        ("a.toml", pond().replace(" - C", ""), "No equation depends on C"),
        ("a.toml", pond().replace('N = "Carp"', 'n = "Carp"'), "states.n: 'n' is not a state"),
        ("a.toml", pond().replace("K = {", "k = {"), "parameters.k: 'k' is not a parameter"),
        ("a.toml", pond().replace("C = 100", "C = 6000"), "must be at most 5000"),
        ("a.toml", pond().replace("{ N = 8000", "{ N = -1"), "cannot be negative"),
        ("a.toml", pond() + 'stocks = ["M"]', "'M' is not a state"),
        ("a.toml", 'id = "schaefer"\nparameters = { k = 5 }', "Did you mean 'K'"),
        ("a.toml", 'id = "north-pond"', "no model 'north-pond'"),
        ("a.toml", pond() + 'kind = "map"\nperiod = 1.5', "model.period"),
        ("tilapia.toml", pond(), "taken by a built-in model"),
        ("Schaefer.toml", pond(), "taken by a built-in model"),
        ("north-pond.toml.txt", pond(), "Take .txt off"),
        ("a .toml", pond(), "no space at either end"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_is_refused_with_its_name_and_cause(use, name, content, cause):
    folder = use({"north-pond.toml": pond(), name: content})
    with pytest.raises(fishdyn.InvalidInputError) as refusal:
        fishdyn.thresholds({"model": {"id": "tilapia"}, "parameter": "H"})
    assert str(folder / name) in refusal.value.detail
    assert cause in refusal.value.detail


def test_a_missing_folder_and_an_unreadable_file_are_refused(use):
    with pytest.raises(fishdyn.InvalidInputError, match=r"FISHDYN_MODELS_DIR cannot be .*models"):
        fishdyn.catalogue()
    (use() / "south.toml").mkdir()
    with pytest.raises(fishdyn.InvalidInputError, match=r"south\.toml"):
        fishdyn.catalogue()


def test_the_command(use, tmp_path):
    def run(*words):
        return CliRunner().invoke(app, words)

    use()
    assert "north-pond" in run("models").stdout
    assert json.loads(run("models", "north-pond").stdout)["parameters"]["K"] == 8000
    chart = tmp_path / "chart.vl.json"
    asked = "thresholds", "north-pond", "--parameter", "C", "--set", "K=2000", "--json"
    answer = run(*asked, "--plot", str(chart))
    assert json.loads(answer.stdout)["threshold"]["value"] == pytest.approx(200)
    assert "Carp, N" in chart.read_text("utf-8")
    use({"south.toml": "="})
    for refused in (run("models"), run(*asked)):
        assert refused.exit_code == 2
        assert "south.toml" in "".join(refused.stderr.split())


def test_the_examples(monkeypatch):
    monkeypatch.setenv("FISHDYN_MODELS_DIR", str(ROOT / "examples/models"))
    assert limit() == pytest.approx(0.4 * 8000 / 4)
    south = fishdyn.thresholds({"model": {"id": "south-pond"}, "parameter": "H"})
    assert south.threshold.value == pytest.approx(0.8 * 500_000 / 4)
