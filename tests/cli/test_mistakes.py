"""A mistake ends in a plain line and a non-zero exit, and writes nothing."""

import re
from pathlib import Path

import pytest
import typer

from densexplain.cli import running
from densexplain.cli.app import app
from densexplain.cli.flags import flags_of

BARE = "explain data.csv --target inflation"
START = f"{BARE} --model ar"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("explain absent.csv --target inflation", "no file absent.csv"),
        ("explain data.csv", "Missing option '--target'"),
        ("explain data.csv --target inflatoin", "Did you mean 'inflation'"),
        (f"{START} data.csv", "named twice"),
        (f"{START} --horizons 0", "--horizons takes whole numbers from 1"),
        (f"{START} --horizons 100", "horizon 100"),
        (f"{START} --lags -1", "--lags -1 is not valid"),
        (f"{START} --lags two", "Invalid value for '--lags'"),
        (f"{BARE} --model lspb", "Did you mean 'lsbp'"),
        (f"{BARE} --model lsbp:component=3", "Did you mean 'components'"),
        (f"{BARE} --model lsbp:components", "SETTING=VALUE"),
        (f"{BARE} --model lsbp:components=0", "components must be"),
        (f"{START} --transform oil", "--transform takes NAME=HOW"),
        (f"{START} --transform oil=log", "needs positive values"),
        (f"{START} --transform oil=root", "root"),
        (f"{START} --group a=oil --group b=oil", "overlap"),
        (f"{START} --group a=gas", "no column 'gas'"),
        (f"{START} --target-band 3:1", "--target-band takes"),
        (f"{START} --band 2", "The target is --target-band"),
        (f"{START} --weight 2", "from 0 to 1"),
        (f"{START} --alpha -1", "alpha"),
        (f"{START} --bins 0:1:0.3", "--bins takes"),
        (f"{START} --origin 2050Q1", "--origin 2050Q1 is out of range"),
        (f"{START} --since soon", "--since takes a period"),
        (f"{START} --measure Quantil", "Did you mean 'Quantile'"),
        (f"{START} --method fast", "--method fast is not valid. Choose from 'auto'"),
        (f"{START} --method sampling --budget 3", "--budget"),
        (f"{START} --jobs 0", "--jobs"),
        (f"{START} --out data.csv/report", "is not a folder"),
        ("backtest data.csv --target inflation --model ar --model ar", "named twice"),
        ("monitor data.csv --target inflation --start 1990Q1", "--start 1990Q1 is out of range"),
        (f"{START} --model sv-ar", "--model is given twice, as 'ar' and 'sv-ar'"),
        (f"{START} --aggregate sum --aggregate last", "--aggregate is given twice"),
        (f"{START} --predictor-lags 2 --predictor-lags 3", "--predictor-lags is given twice"),
        (f"{START} --decimal , --decimal .", "--decimal is given twice"),
        (f"{START} --decimal data.csv=, --decimal data.csv=.", "--decimal is given twice"),
        (f"{START} --scenario up:oil=+1 --scenario up:oil=+2", "names 'oil' twice"),
        (f"{START} --lags 100000000", "The limit is 10,000"),
        (f"{START} --predictor-lags oil=100000000", "The limit is 10,000"),
        ("exlpain", "No such command"),
    ],
)
def test_a_wrong_command(run, economy, command, message):
    ran = run(command)
    assert ran.status in (1, 2)
    assert ran.out == ""
    (line,) = ran.errors
    assert line.startswith("Error: ")
    assert message in line
    assert not Path("densexplain-output").exists()


@pytest.mark.parametrize(
    ("header", "rows", "fix"),
    [
        ("date,y", ["01/02/2020,1", "01/03/2020,2", "02/03/2020,3"], "--date-format"),
        ("date,y", ["2020Q1,1", "2020Q2,2", "2020Q2,3"], "--duplicates"),
        ("date,y", ["2020Q1,1", "2020Q2,soon", "2020Q3,3"], "--missing"),
    ],
)
def test_a_doubtful_file_names_itself_and_the_flag_that_settles_it(run, header, rows, fix):
    Path("odd.csv").write_text("\n".join([header, *rows]))
    ran = run("explain odd.csv --target y")
    (line,) = ran.errors
    assert ran.status == 1
    assert "odd.csv" in line
    assert fix in line


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_an_unexpected_error_has_a_traceback_only_on_request(run, economy, monkeypatch):
    monkeypatch.setattr(running, "compose", raising(ZeroDivisionError("by a plugin")))
    (line,) = run(START).errors
    assert "ZeroDivisionError: by a plugin" in line
    with pytest.raises(ZeroDivisionError):
        run("--traceback", START)


def test_an_interrupt(run, economy, monkeypatch):
    monkeypatch.setattr(running, "compose", raising(KeyboardInterrupt()))
    ran = run(START)
    assert ran.status == 130
    assert "nothing was overwritten" in ran.errors[-1]


def test_the_manual_names_every_flag_and_no_other():
    program = typer.main.get_command(app)
    parameters = [each for command in (program, *program.commands.values()) for each in command.params]
    flags = {flag for each in parameters for flag in each.opts if flag.startswith("--")}
    manual = (Path(__file__).resolve().parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert set(re.findall(r"--[a-z][a-z-]+", manual)) == flags | {"--help"}


@pytest.mark.parametrize(
    "command", ["demo", "run a.toml", "explain a.csv", "backtest a.csv", "monitor a.csv"]
)
def test_no_flag_that_is_given_twice_is_dropped(run, command):
    flags = flags_of(command.split()[0])
    needed = "--target y" if any(one.required for one in flags) else ""
    for one in flags:
        if not one.kind.repeats and one.kind.flag_type is not bool:
            (line,) = run(command, needed, [one.flag, "1", one.flag, "2"]).errors
            assert f"{one.flag} is given twice" in line
