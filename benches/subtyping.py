"""Time `xqc subtype`, as a whole process, and check each verdict.

Usage: python3 benches/subtyping.py XQC [REAL]

REAL is a folder with docbook5/schema/5.0/docbook.rng and tei/schema/4.12.0/tei_all.rng.
The first rows are the relations of section 6.3 of Gesbert, Geneves and Layaida, "Parametric
Polymorphism and Semantic Subtyping: the Logical Connection", whose solver takes 16 ms for (6).
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

RUNS = 7
LISTS = """
    type Pair($x, $y) = array { member($x), member($y) };
    type List = Pair($a, List) | 0; type Even = Pair($a, Odd) | 0; type Odd = Pair($a, Even);
"""


class Case(NamedTuple):
    name: str
    left: str
    right: str
    holds: bool
    options: tuple[str, ...] = ()


def interleave(count: int, datatype: str) -> str:
    parts = (
        f"element e{n} {{ {datatype} }}? & attribute a{n} {{ {datatype} }}?" for n in range(count)
    )
    return f"element r {{ {' & '.join(parts)} }}"


def cases(real: Path | None) -> list[Case]:
    found = [
        Case("process start", "1", "1", True),
        Case(
            "(6) arrows and unions",
            "(function($a) as $c) intersect (function($b) as $c)",
            "function($a | $b) as $c",
            True,
        ),
        Case("even lists are lists", LISTS + "Even", "List", True),
        Case("lists are even or odd", LISTS + "List", "Even | Odd", True),
        Case(
            "(1) parity",
            LISTS + "(function(Odd) as true()) intersect (function(Even) as false())",
            "function(List) as xs:boolean",
            True,
        ),
        Case("least function", "function(item()*) as none", "function($a) as $b", True),
        Case("greatest function", "function($a) as $b", "function(none) as item()*", True),
        Case(
            "(7) refuted",
            "function(item() except $a) as $b",
            "(function(function(item()*) as none) as $b) | $a",
            False,
        ),
        Case(
            "(3) refuted",
            LISTS + "Pair(xs:integer, $a)",
            "Pair(xs:integer, item() except xs:integer) | Pair($a, xs:integer)",
            False,
        ),
        Case(
            "interleave of 400",
            interleave(200, "xsd:int"),
            interleave(200, "xsd:long"),
            True,
        ),
        Case(
            "interleave of 400, refuted",
            interleave(200, "xsd:long"),
            interleave(200, "xsd:int"),
            False,
        ),
        Case(
            "counts of a billion",
            "element(b), element(a){0,1000000000}",
            "element(), element(){0,1000000000}",
            True,
        ),
        Case(
            "counts of 5,000, refuted",
            "element(a){0,5000}, element(b)",
            "element(a){0,4999}, element(b)",
            False,
        ),
    ]
    if real:
        docbook = (
            "--schema",
            str(real / "docbook5/schema/5.0/docbook.rng"),
            "--ns",
            "=http://docbook.org/ns/docbook",
        )
        tei = (
            "--schema",
            str(real / "tei/schema/4.12.0/tei_all.rng"),
            "--ns",
            "=http://www.tei-c.org/ns/1.0",
        )
        found += [
            Case(
                "DocBook: a list item's parent",
                "element(listitem)[ancestor::(db.book)]",
                "node()[not(parent::para)]",
                True,
                docbook,
            ),
            Case(
                "DocBook: tables can nest",
                "db.book",
                "node()[not(.//table//table)]",
                False,
                docbook,
            ),
            Case(
                "TEI: a cell's parent",
                "element(cell)[ancestor::(TEI)]",
                "node()[parent::row]",
                True,
                tei,
            ),
            Case(
                "TEI: verse in a note",
                "element(l)[ancestor::(TEI)]",
                "node()[not(ancestor::note)]",
                False,
                tei,
            ),
        ]
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("xqc")
    parser.add_argument("real", nargs="?", type=Path)
    arguments = parser.parse_args()
    wrong = 0
    for case in cases(arguments.real):
        times = []
        for _ in range(RUNS):
            start = time.perf_counter()
            command = [arguments.xqc, "subtype", *case.options, case.left, case.right]
            result = subprocess.run(
                command, check=False, capture_output=True, text=True, timeout=60
            )
            times.append(time.perf_counter() - start)
        is_right = result.returncode == (0 if case.holds else 1)
        wrong += not is_right
        remark = "" if is_right else f"  WRONG: {(result.stdout + result.stderr).strip()[:300]}"
        print(f"{case.name:<32}{min(times) * 1000:8.1f} ms{remark}")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
