"""The rules of the layout, and the docstrings that a reader finds."""

import ast
import inspect
import pickle
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._adaptive.parts import PARTS
from sm_whitenoise._inference import batch
from sm_whitenoise.simulate import noise, varma

ROOT = Path(wn.__file__).parent
SHARED = ["_util", "_regression", "_input", "_report", "_inference"]
FEATURES = [
    "_spatial_sign",
    "_sum_max",
    "_classical",
    "_volatility",
    "_adaptive",
    "_stability",
    "_posterior",
    "_lead_lag",
]
LAYERS = [*SHARED, *FEATURES, "_explain", "_diagnose", "simulate", "theory", "__init__"]
PUBLIC = {name: getattr(m, name) for m in (wn, wn.simulate, wn.theory) for name in m.__all__}


def imports(path):
    """Outside packages as names, and our own modules as paths, also those only for types."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                forms = [each.with_suffix(".py") for each in (base / alias.name, base)]
                forms += [each / "__init__.py" for each in (base / alias.name, base)]
                yield next(each for each in forms if each.exists())


GRAPH = {path: set(imports(path)) for path in ROOT.rglob("*.py")}


def layer(path):
    return LAYERS.index(path.relative_to(ROOT).parts[0].removesuffix(".py"))


def test_imports_point_one_way():
    order = list(TopologicalSorter(GRAPH).static_order())  # raises at a circle
    assert set(GRAPH) <= set(order)
    for path, used in GRAPH.items():
        assert all(layer(each) <= layer(path) for each in used if isinstance(each, Path)), path


def test_the_published_statistic_needs_numpy_alone():
    used = GRAPH[ROOT / "_spatial_sign" / "published.py"]
    assert used == {"numpy", ROOT / "_util" / "arrays.py", ROOT / "_util" / "errors.py"}


def test_the_regressions_know_arrays_only():
    used = set().union(*(GRAPH[path] for path in (ROOT / "_regression").glob("*.py")))
    assert "numpy" in used
    assert not used & {"pandas", "statsmodels", "joblib", "matplotlib"}


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_docstrings_are_written_out_with_an_example(name):
    function = PUBLIC[name]
    text = inspect.getdoc(function)
    assert text == ast.get_docstring(ast.parse(inspect.getsource(function)).body[0])
    assert ">>> " in text
    assert "References" in text or not name.endswith("_test")
    assert all(argument in text for argument in inspect.signature(function).parameters)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_classes_show_their_source(name):
    assert f"class {name}" in inspect.getsource(PUBLIC[name])


def test_pickles_name_no_private_module():
    diagnosis = wn.diagnose(noise(50, 2, rng=0))
    stored = pickle.dumps([diagnosis, diagnosis.summary()])
    assert b"sm_whitenoise." not in stored
    assert [str(each) for each in pickle.loads(stored)] == [str(diagnosis)] * 2


@pytest.mark.parametrize("workflow", [wn.diagnose, wn.compare])
def test_one_call_fits_and_matches_once(workflow, monkeypatch):
    for name in ("signs_of", "matched_model"):
        monkeypatch.setattr(batch, name, Mock(wraps=getattr(batch, name)))
    workflow(VAR(varma(70, 0.95 * np.eye(12), rng=0)).fit(1), 2)
    observed = [call for call in batch.signs_of.call_args_list if call.args[0].ndim == 2]
    # One fit is robust, and one is by least squares.
    assert (len(observed), batch.matched_model.call_count) == (2, 1)


def test_only_its_own_module_names_a_part():
    modules = defaultdict(set)
    for path in GRAPH:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant):
                modules[node.value].add(path.stem)
    for kind in PARTS:
        assert modules[kind.name] == {kind.__module__.rpartition(".")[2]}


# Guards against rounding, constants of published formulas, and sizes of plots.
NOT_TUNED = """_DEFAULT_SEED _DAY _MAX_STANDARDISED_VALUE _INVERSE_GOLDEN_RATIO
UNUSUAL_DEVIATIONS NORMAL_MAD COLLINEARITY_TOLERANCE FILTER_TOLERANCE _RANK_TOLERANCE
_MAX_CHOLESKY_CONDITION _TINY _ROUNDING _MIN_SHARE_AFTER_FIT _ITERATIONS _TABLE_STEPS _OVERSHOOT
_NORMAL_SKEWNESS _RIDGE _AFTERMATH_PERIODS
_GIB _MAX_DEFAULT_MEMORY _RECURSION_TOLERANCE _SHOWN_ROWS _MAPPED_SERIES _PLOTTED_LAGS"""
# These modules read input, draw, or manage the machine, and define no statistic.
NO_STATISTICS = re.compile(
    r"_report|simulate|theory|_input/(tables|fits|cautions|joined|lagged)|_util/p"
    r"|.*/(diagnosis|explanation|storage|result|order_selection)"
)


def constants():
    """Each number that a module of the statistics defines, as its name and value."""
    for path in GRAPH:
        parts = path.relative_to(ROOT).with_suffix("").parts
        if not NO_STATISTICS.match("/".join(parts)):
            module = import_module(".".join(["sm_whitenoise", *parts]).removesuffix(".__init__"))
            body = ast.parse(path.read_text(encoding="utf-8")).body
            targets = [node.targets[0] for node in body if isinstance(node, ast.Assign)]
            for name in (
                name for each in targets for name in re.findall(r"\w+", ast.unparse(each))
            ):
                if np.asarray(value := getattr(module, name)).dtype.kind in "if":
                    yield name, value


def test_the_manual_lists_every_tuned_number_once():
    page = (Path(__file__).parents[1] / "docs" / "constants.md").read_text("utf-8")
    listed = re.findall(r"`([A-Z_\d]+)` ([-\d][-\d.e, ]*)", page.partition("\n## ")[0])
    tuned = [each for each in constants() if each[0] not in NOT_TUNED.split()]
    assert sorted(name for name, _ in tuned) == sorted(dict(listed))
    for name, text in listed:
        assert ast.literal_eval(text) == pytest.approx(dict(tuned)[name], rel=5e-3), name


def test_the_citation_has_this_version():
    assert (
        f"\nversion: {wn.__version__}\n" in (Path(__file__).parents[1] / "CITATION.cff").read_text()
    )
