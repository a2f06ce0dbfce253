import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def root() -> Path:
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def command() -> Callable[..., str]:
    """Runs the `xqc` command that the wheel installed."""

    def run(*arguments: object, status: int = 0) -> str:
        line = [str(it) for it in [Path(sys.executable).with_name("xqc"), *arguments]]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done.stdout

    return run
