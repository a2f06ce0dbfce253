"""Run a command as a whole process, and take its time and peak memory."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

Command = Sequence[str | Path]
ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Sample:
    milliseconds: float
    megabytes: float
    log: str


def build_xqc() -> Path:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return ROOT / "target" / "release" / "xqc"


def once(command: Command, stdin: IO[bytes] | int | None = subprocess.DEVNULL) -> Sample:
    # A child of this process would start from its peak memory, so GNU time is the parent.
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%M", "-o", peak.name, *command],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        elapsed = time.perf_counter() - start
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stdout}")
        return Sample(elapsed * 1e3, int(peak.read()) * 1024 / 1e6, done.stdout)


def median(command: Command, runs: int) -> Sample:
    samples = [once(command) for _ in range(runs)]
    return Sample(
        statistics.median(sample.milliseconds for sample in samples),
        statistics.median(sample.megabytes for sample in samples),
        samples[-1].log,
    )
