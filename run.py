"""Run the demo, the tests, the checks or the manual's build, in a virtual environment that this sets up.

    python3 run.py demo [--out DIR]
    python3 run.py test [pytest options]
    python3 run.py check                   style, types and layers
    python3 run.py docs [mkdocs options]   the manual, in site/index.html
    python3 run.py setup [pip options]     install for all of these at once; with --chronos, torch too

The environment is .venv beside this file, or the folder that DENSEXPLAIN_VENV names.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("DENSEXPLAIN_VENV", ROOT / ".venv")).resolve()
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(*extras: str, pip_options: tuple[str, ...] = ()) -> None:
    """Install the checkout, unless it is installed already with today's requirements."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [ENVIRONMENT / f"{name}.installed" for name in ("densexplain", *extras)]
    current = PYTHON.exists() and all(stamp.exists() and stamp.read_text() == wanted for stamp in stamps)
    if current and not pip_options:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr, flush=True)
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check", "install", "--quiet"]
    checkout = f".[{','.join(extras)}]" if extras else "."
    if subprocess.call([*pip, "--editable", checkout, *pip_options], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above. Run this again once that is fixed.")
    for stamp in stamps:
        stamp.write_text(wanted)


def tool(name: str, *arguments: str, **defaults: str) -> int:
    """Run one of the environment's programs in the checkout, with defaults for environment variables."""
    path = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", os.defpath)])
    variables = defaults | dict(os.environ) | {"PATH": path}
    return subprocess.call([str(PYTHON.parent / name), *arguments], cwd=ROOT, env=variables)


def demo(*options: str) -> int:
    install()
    return subprocess.call([str(PYTHON), "-m", "densexplain", "demo", *options])


def test(*options: str) -> int:
    install("test")
    # The tests run side by side, so threads within each would only compete.
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    workers = ["-n", "logical", "--maxprocesses", "4", "--dist", "worksteal"]
    return tool(PYTHON.name, "-m", "pytest", *workers, *options, **threads)


def check(*options: str) -> int:
    if options:
        sys.exit(__doc__)
    install("lint")
    checks = ["ruff check .", "ruff format --check .", "mypy", "lint-imports"]
    failed = [command for command in checks if tool(*command.split())]
    print(f"Failed: {'; '.join(failed)}" if failed else "All checks passed.")
    return 1 if failed else 0


def docs(*options: str) -> int:
    install("docs")
    return tool("mkdocs", "build", *options)


def setup(*options: str) -> int:
    extras = ["test", "lint", "docs", *(["chronos"] if "--chronos" in options else [])]
    install(*extras, pip_options=tuple(option for option in options if option != "--chronos"))
    return 0


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script meets whatever Python the user has
        sys.exit(f"densexplain needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    for command in (demo, test, check, docs, setup):
        if arguments[:1] == [command.__name__]:
            return command(*arguments[1:])
    sys.exit(__doc__)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
