import pytest

from searchlab.study import session
from searchlab.wind.models.registry import FAMILIES
from tests.support import cli, wind


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("search absent.csv", "no such file"),
        ("search good.csv --target sped", "Unknown column 'sped'"),
        ("search good.csv --covariates temperatur", "Did you mean 'temperature'"),
        ("search good.csv --known-ahead wind_speed", "is the target"),
        ("search constant.csv", "is constant"),
        ("search short.csv", "too short for 10 folds"),
        ("search good.csv --horizon 300", "too short"),
        ("search good.csv --test-size 0.01", "too short to test"),
        ("search good.csv --horizon 0", "--horizon must be"),
        ("search good.csv --folds 1", "--folds must be"),
        ("search good.csv --test-size 25", "--test-size must be"),
        ("search good.csv --time-limit soon", "duration"),
        ("search good.csv --capacity 1", "--capacity 1 is well below"),
        ("search good.csv --model ens", "Did you mean 'esn'"),
        ("search good.csv --model absent.py:Mine", "Cannot load absent.py"),
        ("search good.csv --searcher optna", "Did you mean 'optuna'"),
        ("search good.csv --searcher optuna --sampler tpx", "Did you mean 'tpe'"),
        ("search good.csv --model esn --param leakrate=1", "Did you mean 'leak_rate'"),
        ("search good.csv --model mlp --preset papr", "Did you mean 'paper'"),
        ("search good.csv --config bad.toml", "Did you mean 'population'"),
        ("search good.csv --out good.csv", "Cannot write"),
        ("search good.csv --resume", "no run like this"),
        ("search good.csv --tracking-uri ./mlruns", "plain folder"),
        ("compare good.csv --models esn,mlp --param nonsense=1", "Unknown parameter"),
        ("compare good.csv --repeats 0", "--repeats must be"),
        ("search good.csv --workers 0 --address auto", "cannot join"),
        ("search good.csv --site temperature", "No site can be used"),
        ("search good.csv --site a --site-columns all", "not both"),
        ("search good.csv --total", "needs --site"),
        ("search good.csv --capacity rated", "a column or a table"),
        ("search good.csv --origin-every 90min", "multiple of the data's step"),
        ("search good.csv --weather-only", "needs --weather or --known-ahead"),
        ("search good.csv --weather good.csv --lead 2", "Give --issued"),
        ("search good.csv --quantiles 0-100", "--quantiles must be"),
        ("search good.csv --warm-start nowhere", "does not exist"),
        ("backtest good.csv", "needs --first-origin"),
        ("backtest good.csv --first-origin 2030-01-01", "before it and rows after it"),
        ("backtest good.csv --first-origin 2024-01-03", "too short"),
        ("backtest good.csv --first-origin 2024-01-25T00:30", "between the data's steps"),
        ("backtest good.csv --first-origin 2024-01-25 --refit-every often", "7d or 1mo"),
        ("forecast nowhere good.csv", "holds no model"),
        ("report nowhere", "does not exist"),
        ("power good.csv", "--power-curve"),
        ("ui", "no MLflow store"),
        ("ui --tracking-uri none", "needs an MLflow store"),
    ],
)
def test_bad_input_exits_2_before_ray_starts(arguments, message, monkeypatch):
    monkeypatch.setattr(session, "ray_session", lambda *_: pytest.fail("Ray was started"))
    wind().to_csv("good.csv")
    wind(180).to_csv("short.csv")
    wind().assign(wind_speed=4).to_csv("constant.csv")
    with open("bad.toml", "w") as file:
        file.write("populaton = 5")
    result = cli(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_models_lists_every_family_with_its_parameters():
    output = cli("models").stdout
    assert all(f"{name}: " in output for name in FAMILIES)
    assert "ridge_lambda" in output


def test_a_grid_states_its_size_first(csv):
    result = cli(
        "search",
        csv,
        "--model",
        "climatology",
        "--searcher",
        "grid",
        "--workers=0",
        "--no-report",
        "--tracking-uri",
        "none",
    )
    assert result.output.index("has 2 points") < result.output.index("Winner")
