"""Time xqc beside whichever of SaxonC (pip install saxonche) and BaseX are installed.

Every engine must give the same answer to every query in benches/queries.
"""

import argparse
import importlib.util
import json
import re
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import canonicalize

import chart
import generate
import measure

HERE = Path(__file__).resolve().parent
REPEATS = 8

# From a query, a document, an output file and a number of evaluations.
Engine = Callable[[Path, Path, Path, int], measure.Command]


@dataclass
class Result:
    whole: measure.Sample
    loaded_ms: float
    answer: str


def xqc_engine(program: Path) -> Engine:
    def command(query: Path, document: Path, output: Path, repeats: int) -> measure.Command:
        timing = ["--repeat", str(repeats), "--timing"] if repeats > 1 else []
        return [program, "run", query, document, "-o", output, *timing]

    return command


def saxon(query: Path, document: Path, output: Path, repeats: int) -> measure.Command:
    return [sys.executable, HERE / "saxon.py", query, document, output, str(repeats)]


def basex(query: Path, document: Path, output: Path, repeats: int) -> measure.Command:
    flags = ["-c", "SET CHOP false", "-sindent=no", "-v"]
    return ["basex", *flags, "-i", document, "-o", output, *[query] * repeats]


def installed_peers() -> dict[str, Engine]:
    peers: dict[str, Engine] = {}
    for name, engine, found in [
        ("saxon", saxon, importlib.util.find_spec("saxonche")),
        ("basex", basex, shutil.which("basex")),
    ]:
        if found:
            peers[name] = engine
        else:
            print(f"NO PEER: {name} is not installed", file=sys.stderr)
    return peers


def run(engine: Engine, query: Path, document: Path, runs: int) -> Result:
    output = document.with_name("answer.xml")
    whole = measure.median(engine(query, document, output, 1), runs)
    answer = canonicalize(from_file=output)
    log = measure.once(engine(query, document, output, REPEATS)).log
    times = re.findall(r"executed in ([0-9.]+) ms", log)
    loaded = min(map(float, times)) if times else json.loads(log.splitlines()[-1])["eval_ms"]
    return Result(whole, max(loaded, 0.1), answer)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xqc", type=Path, help="the program (default: build it)")
    parser.add_argument("--mb", type=float, default=30, help="the size of the document")
    parser.add_argument("--runs", type=int, default=3, help="whole runs of each query")
    parser.add_argument("--only", default="", help="a pattern for the names of queries")
    parser.add_argument("--chart", type=Path, help="write the times as SVG")
    arguments = parser.parse_args()
    peers = installed_peers()
    engines = {"xqc": xqc_engine(arguments.xqc or measure.build_xqc()), **peers}
    queries = [q for q in sorted(HERE.glob("queries/*.xq")) if re.search(arguments.only, q.stem)]

    print("| query |", " | ".join(f"{name} ms | loaded ms | MB" for name in engines), "|")
    print("|---|" + "--:|" * 3 * len(engines))
    table: dict[str, dict[str, Result]] = {}
    with tempfile.TemporaryDirectory() as folder:
        document = Path(folder, "library.xml")
        with document.open("w") as out:
            generate.write(out, arguments.mb)
        for query in queries:
            row = {n: run(engine, query, document, arguments.runs) for n, engine in engines.items()}
            cells = (
                f"{r.whole.milliseconds:.0f} | {r.loaded_ms:.1f} | {r.whole.megabytes:.0f}"
                for r in row.values()
            )
            print(f"| {query.stem} |", " | ".join(cells), "|", flush=True)
            table[query.stem] = row

    def ratio(figure: Callable[[Result], float]) -> float:
        return statistics.geometric_mean(
            min(figure(row[peer]) for peer in peers) / figure(row["xqc"]) for row in table.values()
        )

    if peers:
        print(
            f"\nAgainst the best peer on each query, by geometric mean: "
            f"{ratio(lambda r: r.whole.milliseconds):.1f} times as fast as a whole process, "
            f"{ratio(lambda r: r.loaded_ms):.1f} times on a loaded document, "
            f"in {1 / ratio(lambda r: r.whole.megabytes):.2f} of the memory."
        )
    if arguments.chart:
        times = {q: {n: r.whole.milliseconds for n, r in row.items()} for q, row in table.items()}
        title = f"Whole process on {arguments.mb:g} MB, in milliseconds (logarithmic)"
        arguments.chart.write_text(chart.dots(title, times))
    differing = [q for q, row in table.items() if len({r.answer for r in row.values()}) > 1]
    if differing:
        print("THE ANSWERS DIFFER:", ", ".join(differing), file=sys.stderr)
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
