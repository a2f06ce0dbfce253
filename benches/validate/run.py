"""Time `xqc validate` beside jing and xmllint, whole process, on one large document.

The document is generated for the schemas in this folder, unless --document and --schema are given.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SYLLABLES = ["ba", "de", "fi", "go", "ku", "la", "me", "ni", "or", "pa", "ra", "st", "th", "un"]


def generate(path: Path, megabytes: int) -> None:
    rng = random.Random(1)
    vocabulary = ["".join(rng.choices(SYLLABLES, k=rng.randint(1, 4))) for _ in range(5000)]

    def words(most: int) -> str:
        return " ".join(rng.choices(vocabulary, k=rng.randint(1, most)))

    def line() -> str:
        return (
            f'    <line sku="S-{rng.randrange(10**6)}">\n      <title>{words(8)}</title>\n'
            f"      <quantity>{rng.randint(1, 20)}</quantity>\n"
            f"      <price>{rng.randrange(10**5) / 100:.2f}</price>\n    </line>\n"
        )

    with path.open("w", encoding="ascii") as out:
        size, number = out.write("<orders>\n"), 0
        while size < megabytes * 10**6:
            number += 1
            email = f"<email>{words(1)}@example.org</email>" if rng.random() < 0.7 else ""
            note = f"    <note>{words(60)} <em>{words(3)}</em> {words(60)}</note>\n"
            size += out.write(
                f'  <order id="o{number}" status="{rng.choice(["open", "paid", "sent"])}">\n'
                f"    <customer><name>{words(3)}</name>{email}<city>{words(1)}</city></customer>\n"
                f"    <placed>2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}</placed>\n"
                + "".join(line() for _ in range(rng.randint(1, 5)))
                + (note if rng.random() < 0.5 else "")
                + "  </order>\n"
            )
        out.write("</orders>\n")


def best_time(command: list[str], runs: int) -> float:
    """The least wall time of `command`, which must call the document valid."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        times.append(time.perf_counter() - start)
        if done.returncode != 0:
            sys.exit(f"{' '.join(command)} failed:\n{done.stdout[:500]}{done.stderr[:500]}")
    return min(times)


def peers(schema: Path, document: Path) -> dict[str, list[str]]:
    files = [str(schema), str(document)]
    xmllint = ["xmllint", "--noout", "--nonet"]
    return {
        ".rnc": {"jing": ["jing", "-c", *files]},
        ".rng": {"jing": ["jing", *files], "xmllint": [*xmllint, "--stream", "--relaxng", *files]},
        ".xsd": {"xmllint": [*xmllint, "--stream", "--schema", *files]},
        ".dtd": {"xmllint": [*xmllint, "--dtdvalid", *files]},
    }[schema.suffix]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("xqc")
    parser.add_argument("--mb", type=int, default=100)
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--document", type=Path)
    parser.add_argument("--schema", type=Path, action="append")
    parser.add_argument("--min", type=float, default=0, help="fail below this speed-up")
    options = parser.parse_args()
    schemas = options.schema or [Path(__file__).with_name(f"orders.{it}") for it in ("rng", "xsd")]
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        document = options.document or Path(folder, "orders.xml")
        if not options.document:
            generate(document, options.mb)
        print(f"{document.name}: {document.stat().st_size / 1e6:.0f} MB")
        for schema in schemas:
            command = [options.xqc, "validate", str(document), "--schema", str(schema)]
            own = best_time(command, options.runs)
            print(f"{schema.name:14} xqc     {own:6.2f} s")
            for name, command in peers(schema, document).items():
                seconds = best_time(command, options.runs)
                ratios.append(seconds / own)
                print(f"{schema.name:14} {name:7} {seconds:6.2f} s  {ratios[-1]:5.1f}x")
    sys.exit(min(ratios) < options.min)


if __name__ == "__main__":
    main()
