"""Write a seeded benchmark document: the catalogue, members and loans of a lending library.

Usage: python3 benches/generate.py MEGABYTES [--seed N] > library.xml
"""

import argparse
import random
import sys
from collections.abc import Iterator
from typing import TextIO

# How many of each record make up about one megabyte.
BOOKS, MEMBERS, LOANS = 645, 520, 1620
SUBJECTS = ["botany", "cookery", "history", "law", "music", "physics", "poetry", "travel"]
LANGUAGES = ["en", "en", "en", "fr", "de", "pt"]
SYLLABLES = [c + v for c in "bdfgklmnprstv" for v in ("a", "e", "i", "o", "u", "ar", "en")]


class Library:
    def __init__(self, megabytes: float, seed: int) -> None:
        self.random = random.Random(seed)
        self.books, self.members, self.loans = (
            max(1, round(count * megabytes)) for count in (BOOKS, MEMBERS, LOANS)
        )
        self.vocabulary = [
            "".join(self.random.choices(SYLLABLES, k=self.random.randint(1, 4)))
            for _ in range(5000)
        ]

    def words(self, low: int, high: int) -> str:
        return " ".join(self.random.choices(self.vocabulary, k=self.random.randint(low, high)))

    def date(self) -> str:
        pick = self.random.randint
        return f"{pick(2015, 2025)}-{pick(1, 12):02}-{pick(1, 28):02}"

    def prose(self, depth: int) -> str:
        parts = [self.words(4, 16)]
        for _ in range(self.random.randint(0, 2) if depth else 0):
            tag = self.random.choice(["term", "term", "emph", "quote"])
            inner = self.prose(depth - 1) if tag == "quote" else self.words(1, 3)
            parts.append(f"<{tag}>{inner}</{tag}> {self.words(2, 10)}")
        return " ".join(parts)

    def section(self, depth: int) -> str:
        paragraphs = "".join(f"<p>{self.prose(2)}</p>" for _ in range(self.random.randint(1, 3)))
        inner = self.section(depth - 1) if depth and self.random.random() < 0.4 else ""
        return f"<section><head>{self.words(1, 4)}</head>{paragraphs}{inner}</section>\n"

    def book(self, number: int) -> str:
        pick = self.random
        authors = "".join(f"<author>{self.words(2, 2)}</author>" for _ in range(pick.randint(1, 3)))
        subjects = "".join(f"<subject>{s}</subject>" for s in pick.sample(SUBJECTS, 2))
        review = "".join(self.section(2) for _ in range(pick.randint(1, 2)))
        rare = ' rare="yes"' if pick.random() < 0.01 else ""
        return (
            f'<book id="b{number}" lang="{pick.choice(LANGUAGES)}"{rare}>\n'
            f"<title>{self.words(2, 6)}</title>\n{authors}\n<year>{pick.randint(1900, 2025)}</year>"
            f"<price>{pick.randint(300, 20000) / 100:.2f}</price>{subjects}\n"
            f"<review>{review}</review></book>\n"
        )

    def member(self, number: int) -> str:
        pick = self.random
        email = f"<email>m{number}@library.example</email>" if pick.random() < 0.7 else ""
        phone = f"<phone>555-01{pick.randint(0, 99):02}</phone>" if pick.random() < 0.4 else ""
        return (
            f'<member id="m{number}" credit="{pick.randint(0, 2500) / 100:.2f}">'
            f"<name>{self.words(2, 2)}</name>{email}{phone}\n<address><street>{self.words(2, 3)}"
            f"</street><town>{pick.choice(self.vocabulary[:60])}</town></address>"
            f"<joined>{self.date()}</joined></member>\n"
        )

    def loan(self) -> str:
        pick = self.random
        renewals = "".join(
            f'<renewal days="{pick.randint(7, 28)}"/>' for _ in range(pick.choice([0, 0, 1, 3]))
        )
        fine = f"<fine>{pick.randint(10, 900) / 100:.2f}</fine>" if pick.random() < 0.2 else ""
        return (
            f'<loan book="b{pick.randrange(self.books)}" member="m{pick.randrange(self.members)}">'
            f"<out>{self.date()}</out>{renewals}{fine}</loan>\n"
        )

    def pieces(self) -> Iterator[str]:
        yield "<library>\n<catalogue>\n"
        yield from map(self.book, range(self.books))
        yield "</catalogue>\n<members>\n"
        yield from map(self.member, range(self.members))
        yield "</members>\n<loans>\n"
        yield from (self.loan() for _ in range(self.loans))
        yield "</loans>\n</library>\n"


def write(out: TextIO, megabytes: float, seed: int = 1) -> None:
    out.writelines(Library(megabytes, seed).pieces())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", type=float)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    write(sys.stdout, arguments.megabytes, arguments.seed)


if __name__ == "__main__":
    main()
