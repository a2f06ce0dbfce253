"""Show how xqc scales: with a document's size, through a pipe, over cores, and down to 1+1."""

import argparse
import os
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import generate
import measure

QUERIES = Path(__file__).resolve().parent / "queries"
PIPE_BYTES = 2_000_000_000


def write(path: Path, megabytes: float, seed: int = 1) -> Path:
    with path.open("w") as out:
        generate.write(out, megabytes, seed)
    return path


def growth(xqc: Path, folder: Path) -> None:
    documents = [write(folder / f"{size}.xml", size) for size in (35, 350)]
    print("| query | 35 MB: ms | MB | 350 MB: ms | MB | growth in time | in memory |")
    print("|---|" + "--:|" * 6)
    for query in sorted(QUERIES.glob("*.xq")):
        small, large = (
            measure.median([xqc, "run", query, document, "-o", folder / "out"], 3)
            for document in documents
        )
        print(
            f"| {query.stem} | {small.milliseconds:.0f} | {small.megabytes:.0f} "
            f"| {large.milliseconds:.0f} | {large.megabytes:.0f} "
            f"| {large.milliseconds / small.milliseconds:.1f} "
            f"| {large.megabytes / small.megabytes:.1f} |"
        )


def pipe(xqc: Path, folder: Path) -> None:
    library = generate.Library(5, 1)
    block = "".join(map(library.book, range(library.books))).encode()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as cat:

        def feed() -> None:
            assert cat.stdin is not None
            with cat.stdin as out:
                out.write(b"<library><catalogue>")
                out.writelines([block] * (PIPE_BYTES // len(block) + 1))
                out.write(b"</catalogue></library>")

        threading.Thread(target=feed, daemon=True).start()
        command: measure.Command = [xqc, "run", QUERIES / "filter.xq", "-o", folder / "out"]
        run = measure.once(command, stdin=cat.stdout)
    print(f"A filter over 2 GB from a pipe: {run.milliseconds / 1e3:.1f} s, {run.megabytes:.0f} MB")


def cores(xqc: Path, folder: Path) -> None:
    corpus = folder / "corpus"
    corpus.mkdir()
    for seed in range(1000):
        write(corpus / f"{seed:04}.xml", 0.2, seed)
    os.sync()  # or writing the corpus back takes a core from the run
    command: measure.Command = [xqc, "run", QUERIES / "group.xq", corpus, "-o", folder / "out"]
    # In turns, so that a change in the machine's speed meets both alike.
    pairs = [[measure.once([*command, "-j", j]).milliseconds for j in "12"] for _ in range(15)]
    one, two = map(median, zip(*pairs, strict=True))
    ratio = median(one / two for one, two in pairs)
    print(
        f"1,000 files of 0.2 MB: {one:.0f} ms on one core, {two:.0f} ms on two ({ratio:.2f} times)"
    )


def start(xqc: Path, _folder: Path) -> None:
    def once() -> float:
        before = time.perf_counter()
        subprocess.run([xqc, "run", "-e", "1+1"], stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - before

    print(f"xqc run -e '1+1': {1e3 * median(once() for _ in range(101)):.1f} ms")


def main() -> None:
    parts = {part.__name__: part for part in (start, cores, pipe, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xqc", type=Path, help="the program (default: build it)")
    parser.add_argument("--only", choices=parts, action="append", help="run only this part")
    arguments = parser.parse_args()
    xqc = arguments.xqc or measure.build_xqc()
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only or parts:
            parts[name](xqc, Path(folder))


if __name__ == "__main__":
    main()
