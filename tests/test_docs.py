"""Every example in the manual runs, and the reference is current."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def examples(name):
    """The `dobm` lines of a page, indented or after a prompt, in order."""
    return re.findall(
        r"^(?:    |\$ )?(dobm [a-z].*)$", page(name).replace("\\\n", ""), re.MULTILINE
    )


@pytest.mark.parametrize("name", ["README.md", "docs/guide.md"])
def test_the_examples_run(name, dobm, executable, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(executable).parent}{os.pathsep}{os.environ['PATH']}")
    assert len(examples(name)) >= 4
    for line in examples(name):
        if "|" in line:
            subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True, capture_output=True)
            continue
        run = dobm(*shlex.split(line, comments=True)[1:])
        assert run.code == 0, (line, run.err)
        assert max(map(len, run.out.splitlines()), default=0) <= 80 or "--format" in line
        if shown := re.search(rf"^\$ {re.escape(line)}\n(.*?)^```", page(name), re.M | re.S):
            assert run.out == shown[1]


@pytest.mark.parametrize("name", ["README.md", "docs/python.md", "docs/removing.md"])
def test_the_python_examples_run(name, capsys, monkeypatch, tmp_path):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)
    exec("\n".join(blocks), {})
    assert capsys.readouterr().out


def test_the_reference_is_current():
    reference = runpy.run_path(str(ROOT / "docs" / "reference.py"))["reference"]
    assert page("docs/commands.md") == reference(), "run `make docs`"


def test_every_field_is_documented(dobm, data):
    series = [data / "paths_format_1.csv", "--by", "path", "--draws", 19]
    commands = [
        *([name, *series] for name in ("estimate", "test-drift", "regime")),
        ["estimate", *series, "--band", "-0.1:0.1", "--rank", "--method", "qmle"],
        ["forecast", "--x0", 0, "--horizon", 1, "--band", "0:1"],
        ["study", "--paths", 2, "--steps", 50, "--seed", 1],
    ]
    fields = {key for words in commands for key in dobm(*words, "--format", "json").records[0]}
    stems = {
        re.sub(r"_(plus|minus)", "_±", re.sub(r"_(se|low|high)$|0\.\d+$", "", f)) for f in fields
    }
    assert sorted(stem for stem in stems if f"`{stem}" not in page("docs/output.md")) == []


def test_shell_completion_offers_commands_and_flags(executable):
    def complete(*words):
        asked = {"_DOBM_COMPLETE": "complete_bash", "COMP_CWORD": str(len(words))}
        env = os.environ | asked | {"COMP_WORDS": " ".join(["dobm", *words])}
        return subprocess.run([executable], env=env, capture_output=True, text=True).stdout.split()

    assert complete("es") == ["estimate"]
    assert complete("estimate", "--thr") == ["--threshold"]


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(file):
        headings = re.findall(r"^#+ (.*)$", file.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for file in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page(file)):
            target = file.parent / path if path else file
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                file,
                path,
                anchor,
            )
