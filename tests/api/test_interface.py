"""The Python interface explains itself."""

import doctest
import inspect
import re
import sys

import pytest

import searchlab
import searchlab.space
import searchlab.wind.models
from searchlab.cli.main import main
from searchlab.optuna import GeneticSampler
from searchlab.tune import GeneticSearch
from tests.support import wind

PUBLIC = [
    getattr(module, name)
    for module in (searchlab, searchlab.wind.models)
    for name in module.__all__
]
PUBLIC += [
    getattr(searchlab.space, name) for name in ("Real", "Integer", "Choice", "Switch", "Space")
]
PUBLIC = [
    *filter(callable, PUBLIC),
    GeneticSearch,
    GeneticSampler,
    searchlab.Forecaster.forecast,
    searchlab.Forecaster.refit,
]


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_its_example_runs(item, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "none")
    names = dict(vars(sys.modules[item.__module__]))
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(item), names, item.__name__, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize(
    "function", [*filter(inspect.isfunction, PUBLIC)], ids=lambda f: f.__name__
)
def test_every_parameter_is_named_typed_and_explained(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if name != "self":
            assert (
                parameter.kind != parameter.VAR_KEYWORD and parameter.annotation != parameter.empty
            )
            assert f"{name}: " in function.__doc__


@pytest.mark.parametrize("name", ["search", "compare", "backtest"])
def test_help_and_the_docstring_say_the_same(name):
    docstring = " ".join(getattr(searchlab, name).__doc__.split())
    for option in main.commands[name].params[1:]:
        assert f"{re.sub('^param$', 'params', option.name)}: {option.help}" in docstring


def test_dir_lists_the_interface():
    assert {"search", "compare", "backtest", "audit", "load", "Run"} <= set(dir(searchlab))


def test_results_print_as_text_and_as_safe_html(search, compare):
    compared = compare(wind(), models="esn,nielsen", generations=1)
    run = search(wind(), model="nielsen", workers=0, out="<b>run")
    assert "Test MAE" in repr(run) and "best reference" in repr(run)
    assert "&lt;b&gt;run" in run._repr_html_() and "<table" in run._repr_html_()
    assert "esn" in repr(compared) and "<table" in compared._repr_html_()
    assert "not finished" in repr(searchlab.Run("nowhere"))


def test_a_notebook_shows_progress():
    import nbformat
    from nbclient import NotebookClient

    code = (
        "import searchlab\nsearchlab.search(model='moving-average', searcher='grid', "
        "horizon=1, workers=0, report=False, tracking_uri='none')"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    NotebookClient(notebook, timeout=300).execute()
    bar, result = [
        each["data"]["text/html"] for each in notebook.cells[0].outputs if "data" in each
    ]
    assert "<progress" in bar and "7 candidates, best fitness" in bar
    assert "<table" in result
