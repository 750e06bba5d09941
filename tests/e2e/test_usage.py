"""The command line itself: mistakes, help, the man page and the completions."""
import re
import shlex
import shutil
import subprocess

import pytest

from disks import files_here
from harness import BUILD, CBMFLUX, ROOT, cbmflux, run

DESIGNED_COMMANDS = "read write retry convert info ls check extract insert dos devices".split()
DESIGNED_OPTIONS = """device drive disk tpi cylinders tracks revs retries threads error-bytes report
    map force yes no-verify trace side transfer batch to dir""".split()


def options_in(text):
    return set(re.findall(r"^  (--[a-z-]+)", text, re.M))


def test_version():
    assert re.fullmatch(r"cbmflux \d+\.\d+\.\d+\n", cbmflux("--version").stdout)


def test_help_has_every_command_and_option_within_80_columns():
    text = cbmflux("--help").stdout
    assert all(f"\n  {command} " in text for command in DESIGNED_COMMANDS)
    assert options_in(text) >= {f"--{name}" for name in DESIGNED_OPTIONS}
    assert max(map(len, text.splitlines())) <= 80


def test_no_arguments_is_wrong_usage():
    done = cbmflux(status=2)
    assert "Usage" in done.stderr and not done.stdout


@pytest.mark.parametrize("command", DESIGNED_COMMANDS)
def test_each_command_has_help_with_examples_that_parse(command):
    text = cbmflux("help", command).stdout
    assert text == cbmflux(command, "--help").stdout
    examples = re.findall(r"^  cbmflux (.*)", text, re.M)
    assert examples
    for example in examples:
        used = {word.split("=")[0] for word in shlex.split(example) if word.startswith("--")}
        assert used <= options_in(text)


@pytest.mark.parametrize("line, message", [
    ("raed x.d64", "did you mean 'read'?"),
    ("conver a.scp b.d64", "did you mean 'convert'?"),
    ("read --retires 3 x.d64", "did you mean '--retries'?"),
    ("read --forc x.d64", "did you mean '--force'?"),
    ("read -device sim x.d64", "did you mean '--device'?"),
    ("zzzzzz", "unknown command 'zzzzzz'\n"),
    ("read x.d64 --device", "needs a value"),
    ("read --report --force x.d64", "needs a value"),
    ("read --force=yes x.d64", "takes no value"),
    ("read --retries -1 x.d64", "from 0 to"),
    ("read --revs 2x x.d64", "whole number"),
    ("read --threads 0 x.d64", "from 1 to"),
    ("read --tpi 50 x.d64", "48 96 100"),
    ("read --disk 1581 x.d64", "8050"),
    ("read --tracks 9-3 x.d64", "--tracks"),
    ("read --error-bytes maybe x.d64", "auto always never"),
    ("read --device sim", "name an output"),
    ("read --device sim x.doc", ".d64"),
    ("read --device sim x.d64 ./x.d64", "two outputs"),
    ("read --device sim x.d64 --report x.d64", "two outputs"),
    ("read --device sim x.d64 --map x.png", ".svg"),
    ("read --device sim --batch x.d64", "--batch names the files"),
    ("read --device sim --dir box x.d64", "go with --batch"),
    ("convert a.scp", "name the output"),
    ("convert --device sim a.scp b.d64", "does not apply"),
    ("convert --dir out a.scp b.d64", "needs --to"),
    ("convert --to doc a.scp", ".d64"),
    ("convert --to d64,D64 a.scp", "twice"),
    ("info a.d64 b.d64", "unexpected argument"),
    ("retry", "too few"),
])
def test_wrong_usage_says_why_and_writes_nothing(line, message):
    done = cbmflux(*line.split(), status=2)
    assert message in done.stderr
    assert not done.stdout and not files_here()


def test_a_typed_control_code_is_not_echoed():
    assert "\x1b" not in cbmflux("\x1b[2Jread", status=2).stderr


def test_lost_output_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run([CBMFLUX, "--help"], stdout=full, stderr=subprocess.PIPE, check=False)
    assert done.returncode == 1 and b"standard output" in done.stderr


def test_the_man_page_and_the_docs_have_what_the_help_has():
    page = (BUILD / "manual" / "cbmflux.1").read_text().replace("\\-", "-").replace("\\&", "")
    docs = (ROOT / "docs" / "commands.md").read_text()
    for option in options_in(cbmflux("--help").stdout):
        assert f".TP\n\\fB{option}\\fR" in page
        assert f"`{option}" in docs
    for command in DESIGNED_COMMANDS:
        assert f'.SS "cbmflux {command} ' in page


def bash_offers(*words):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($#-1)); _cbmflux; echo ${COMPREPLY[@]}'
    return run("bash", "-c", script, BUILD / "manual" / "cbmflux.bash", "cbmflux",
               *words).stdout.split()


def test_bash_completes_commands_options_and_values():
    assert bash_offers("re") == ["read", "retry"]
    assert bash_offers("read", "--error-bytes", "a") == ["auto", "always"]
    assert bash_offers("read", "--disk", "=", "8") == ["8050", "8250"]
    assert bash_offers("convert", "") == []
    for command in DESIGNED_COMMANDS:
        assert set(bash_offers(command, "--")) == options_in(cbmflux("help", command).stdout)


@pytest.mark.skipif(not shutil.which("zsh"), reason="zsh is absent")
def test_zsh_is_offered_each_commands_options():
    script = '_arguments() { print -rl -- "$@" }; words=(cbmflux $1 ""); CURRENT=3; source $0'
    for command in DESIGNED_COMMANDS:
        offered = run("zsh", "-fc", script, BUILD / "manual" / "_cbmflux", command).stdout
        assert set(re.findall(r"^--[a-z-]+", offered, re.M)) == options_in(
            cbmflux("help", command).stdout)
