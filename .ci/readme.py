"""Run the README's blocks of one language: sh, console (whose output must match) or python."""

import difflib
import re
import subprocess
import sys
from pathlib import Path


def blocks(language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", Path("README.md").read_text(), re.M | re.S)


def shows_the_truth(block: str) -> bool:
    command, _, expected = block.removeprefix("$ ").partition("\n")
    done = subprocess.run(
        command, shell=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    difference = difflib.unified_diff(expected.splitlines(True), done.stdout.splitlines(True))
    sys.stdout.writelines(difference)
    return done.stdout == expected


def passes(language: str, block: str) -> bool:
    print("README:", block.splitlines()[0], flush=True)
    if language == "console":
        return shows_the_truth(block)
    interpreter = [sys.executable] if language == "python" else ["sh", "-e"]
    return subprocess.run([*interpreter, "-c", block]).returncode == 0


if __name__ == "__main__":
    found = blocks(sys.argv[1])
    sys.exit(0 if found and all(passes(sys.argv[1], block) for block in found) else 1)
