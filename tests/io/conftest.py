import re
import shlex

import pytest

from dobm_cli.errors import DataError
from dobm_cli.io.read import read_series
from dobm_cli.io.series import ReadOptions


@pytest.fixture(scope="session")
def read_all(tmp_path_factory):
    """Read text or bytes as a file called data.csv."""
    path = tmp_path_factory.mktemp("reading") / "data.csv"

    def read_all(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(str(path), ReadOptions(**options))

    return read_all


@pytest.fixture(scope="session")
def read(read_all):
    """The one series in some content."""

    def read(content, **options):
        (series,) = read_all(content, **options)
        return series

    return read


@pytest.fixture(scope="session")
def refusal(read_all):
    """The message with which some content is refused."""

    def refusal(content, **options):
        with pytest.raises(DataError) as caught:
            read_all(content, **options)
        message = str(caught.value)
        assert "data.csv" in message
        assert "\n" not in message
        return message

    return refusal


@pytest.fixture(scope="session")
def advised():
    """The options that the flags in a message stand for."""

    def advised(message):
        options = {}
        for flag, value in re.findall(r"--([a-z-]+) ('[^']*'|[^\s;]+?)(?=[.,;]?(?:\s|$))", message):
            name, (value,) = flag.replace("-", "_"), shlex.split(value)
            name = {"column": "columns", "na_value": "na_values"}.get(name, name)
            repeatable = name in ("by", "columns", "na_values")
            options[name] = (*options.get(name, ()), value) if repeatable else value
        return options

    return advised
