"""Time `xqc check` on queries of 100 to 1,000 lines against DocBook and TEI, as a whole process.

Usage: python3 benches/checking.py XQC REAL

REAL is a folder with docbook5/schema/5.0/docbook.rng and tei/schema/4.12.0/tei_all.rng.
Each query has a function for every ten lines, no two on the same pair of elements, and one mistake
in every hundred lines that needs a witness. The peer is jing, which only reads the schema.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

RUNS = 3
LINES = (100, 250, 500, 1000)


class Vocabulary(NamedTuple):
    name: str
    schema: str
    namespace: str
    heading: str
    aside: str
    label: str
    # Each can have a heading, a later sibling of its own name and any of the phrases.
    blocks: str
    phrases: str


VOCABULARIES = (
    Vocabulary(
        "DocBook",
        "docbook5/schema/5.0/docbook.rng",
        "http://docbook.org/ns/docbook",
        "title",
        "footnote",
        "role",
        "section sidebar example note warning tip caution important simplesect procedure",
        "emphasis link code quote filename acronym literal command option phrase",
    ),
    Vocabulary(
        "TEI",
        "tei/schema/4.12.0/tei_all.rng",
        "http://www.tei-c.org/ns/1.0",
        "head",
        "note",
        "n",
        "div lg list table figure listBibl listPerson listPlace argument postscript",
        "hi ref persName placeName date term quote foreign emph name",
    ),
)


def query(words: Vocabulary, lines: int) -> str:
    blocks, phrases = words.blocks.split(), words.phrases.split()
    count = lines // 10
    parts = [f'declare namespace v = "{words.namespace}";']
    for n in range(count):
        # The mistakes are on different phrases, so that none hides another.
        block, phrase = blocks[(n + n // 10) % 10], phrases[(n + 2 * (n // 10)) % 10]
        heading = "$found" if n % 10 == n // 10 else "$heading"
        parts.append(f"""declare function local:f{n}($e as element(v:{block})) {{
  let $heading := $e/v:{words.heading}[1]
  let $found := $e//v:{phrase}[not(ancestor::v:{words.aside})]
  return <entry id="{{ $e/@xml:id }}" depth="{{ count($e/ancestor::*) }}">
    <head>{{ normalize-space({heading}) }}</head>
    {{ for $p in $found where $p/@{words.label} = "r{n}" order by string($p)
      return <item>{{ upper-case($p), name($p/..) }}</item> }}
    {{ if ($e/following-sibling::v:{block}) then <more/> else () }}
  </entry> }};
declare variable $r{n} := //v:{block} ! local:f{n}(.);""")
    parts.append(f"<report>{{ {', '.join(f'$r{n}' for n in range(count))} }}</report>")
    return "\n".join(parts)


def timed(command: list[str]) -> tuple[float, str]:
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        times.append((time.perf_counter() - start) * 1000)
        if done.returncode > 1:
            sys.exit(f"{command[0]} failed: {done.stderr}")
    return statistics.median(times), done.stdout


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("xqc")
    parser.add_argument("real", type=Path)
    args = parser.parse_args()
    print("| Schema | Lines | Witnesses | xqc check, ms | jing reading the schema, ms |")
    print("|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "query.xq"
        for words in VOCABULARIES:
            schema = str(args.real / words.schema)
            jing, _ = timed(["jing", schema])
            for lines in LINES:
                file.write_text(query(words, lines), encoding="utf-8")
                options = ["--schema", schema, "--strict", "--format", "json"]
                took, output = timed([args.xqc, "check", str(file), *options])
                findings = json.loads(output)["findings"]
                shown = sum(1 for finding in findings if finding["witness"])
                if not shown or shown != len(findings):
                    sys.exit(f"{words.name}, {lines} lines: unexpected findings: {findings}")
                print(f"| {words.name} | {lines} | {shown} | {took:.0f} | {jing:.0f} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
