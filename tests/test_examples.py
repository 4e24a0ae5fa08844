"""The examples in the docstrings of the public names, run as the package's own docstring says."""

import doctest
import inspect
import re
import shutil

import pytest

import chargeplan
from chargeplan.cli import main

FIRST = ["load_dwells", "summarize_cells", "make_plans"]
# It adds a study, which the others do not expect.
LAST = ["reproduce_run"]


@pytest.mark.parametrize("name", chargeplan.__all__)
def test_a_public_name_is_explained(name):
    public = getattr(chargeplan, name)
    assert ">>> " in public.__doc__
    if inspect.isfunction(public):
        listed = re.findall(r"^    (\w[\w, ]*): ", inspect.getdoc(public).split("Returns:")[0], re.MULTILINE)
        assert ", ".join(listed) == ", ".join(inspect.signature(public).parameters)
        assert "Raises:" in public.__doc__


def test_the_examples_give_what_they_show(spark, tmp_path, monkeypatch, empty_mlflow_database):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(empty_mlflow_database.parent, "warehouse-mlflow")
    main(re.search(r"chargeplan (synth .*)", chargeplan.__doc__)[1].split())
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for name in [*FIRST, *(name for name in chargeplan.__all__ if name not in FIRST + LAST), *LAST]:
        text = getattr(chargeplan, name).__doc__
        runner.run(doctest.DocTestParser().get_doctest(text, {"chargeplan": chargeplan}, name, None, None))
    assert runner.failures == 0
