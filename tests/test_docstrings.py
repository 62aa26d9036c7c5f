"""Each public function has a docstring with its parameters, and an example that runs."""

import doctest
import inspect

import pytest

import pmdp

WAYS_IN = [name for name in vars(pmdp.Problem) if name.startswith("from_")]
PUBLIC = {
    name: getattr(pmdp, name) for name in pmdp.__all__ if name not in ("InputError", "Problem")
}
PUBLIC |= {name: getattr(pmdp.Problem, name) for name in WAYS_IN}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_explains_every_parameter(name):
    explained = inspect.getdoc(PUBLIC[name]).partition("Parameters")[2].partition("Examples")[0]
    assert [x for x in inspect.signature(PUBLIC[name]).parameters if x not in explained] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstrings_example_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert result.attempted and not result.failed
