"""Python's messages name keywords, and a keyword of the wrong kind is a `DobmError`."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import dobm_cli as dobm

WALK = np.random.default_rng(1).normal(size=60).cumsum()


def test_errors_and_warnings_name_keywords():
    with pytest.raises(dobm.DobmError, match="drop log=True"):
        dobm.estimate(WALK, log=True)
    with pytest.raises(dobm.DobmError, match=r"^sigma_plus must be a positive"):
        dobm.Model(sigma_plus=-1)
    spiked = np.where(np.arange(60) == 30, 500, WALK)
    assert "drop_spikes=True" in dobm.regime(spiked, method="qmle", draws=19).warnings[0]


def test_the_command_still_names_flags(capsys):
    from dobm_cli import cli

    assert cli.run(["simulate", "--sigma-plus", "-1"]) == 2
    assert capsys.readouterr().err.startswith("error: --sigma-plus must")


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning, match="dt was left out") as caught:
        dobm.regime(pd.Series(WALK, pd.date_range("2024", periods=60)), draws=19)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "keywords", [{"draws": 9.5}, {"seed": None}, {"level": "0.9"}, {"threshold": pd.NA}]
)
def test_a_keyword_of_the_wrong_kind_is_named(keywords):
    with pytest.raises(dobm.DobmError, match=f"^{next(iter(keywords))} must be a"):
        dobm.estimate(WALK, **keywords)


def test_a_count_may_be_a_float():
    assert dobm.regime(WALK, draws=2e1, seed=np.int8(1)) == dobm.regime(WALK, draws=20, seed=1)


def test_a_public_function_keeps_its_signature_help_and_identity():
    assert "threshold" in inspect.signature(dobm.estimate).parameters
    assert dobm.estimate.__doc__.startswith("Test a series for mean reversion")
    assert pickle.loads(pickle.dumps(dobm.estimate)) is dobm.estimate


def test_warnings_of_read_name_keywords_at_the_callers_line(tmp_path):
    (tmp_path / "a.csv").write_text("value\n1\n2\n-999\n3\n")
    with pytest.warns(UserWarning, match='give na_value="-999"') as caught:
        dobm.read(tmp_path / "a.csv")
    assert caught[0].filename == __file__


def test_settings_beside_a_model_are_named():
    with pytest.warns(UserWarning, match="leave out threshold,"):
        dobm.regime(dobm.Model(), threshold=3)


def test_a_keyword_that_was_given_is_not_advised_again(tmp_path):
    (file := tmp_path / "bad.csv").write_text("date,x\n2024-01-02,1\n2024-01-03,2\n2024-13-45,4\n")
    with pytest.raises(dobm.DobmError, match="give date_format"):
        dobm.read(file, date_format=None)
    with pytest.raises(dobm.DobmError, match="give another date_format"):
        dobm.read(file, date_format="%Y-%m-%d")


def test_a_file_keeps_a_name_that_looks_like_a_flag(tmp_path):
    with pytest.raises(dobm.DobmError, match=r"use --log\. \{0\}\.csv: cannot be read"):
        dobm.read(tmp_path / "use --log. {0}.csv", log=True)


def test_a_choice_between_two_keywords_is_no_advice(samples):
    with pytest.raises(dobm.DobmError, match=r"^Give column or all_columns=True, not both"):
        dobm.read(samples / "crude.csv", "WTI", all_columns=True)
