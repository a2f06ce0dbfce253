"""A dot chart on a logarithmic axis, as SVG."""

import math
from html import escape

WIDTH, LEFT, RIGHT, TOP, ROW = 720, 110, 30, 64, 22
COLOURS = ["#0072b2", "#d55e00", "#009e73"]


def dots(title: str, rows: dict[str, dict[str, float]]) -> str:
    """One line for each row, with a dot for each of its series."""
    values = [value for row in rows.values() for value in row.values()]
    low, high = math.floor(math.log10(min(values))), math.floor(math.log10(max(values))) + 1
    bottom = TOP + ROW * len(rows)

    def x(value: float) -> float:
        return round(LEFT + (math.log10(value) - low) / (high - low) * (WIDTH - LEFT - RIGHT), 1)

    def text(at: float, y: float, words: str, anchor: str = "start") -> str:
        return f'<text x="{at}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'

    def dot(at: float, y: float, series: int) -> str:
        return f'<circle cx="{at}" cy="{y}" r="5" fill="{COLOURS[series % len(COLOURS)]}"/>'

    parts = ['<rect width="100%" height="100%" fill="white"/>', text(LEFT, 20, title)]
    for series, name in enumerate(next(iter(rows.values()))):
        parts += [dot(LEFT + 5 + 90 * series, 38, series), text(LEFT + 15 + 90 * series, 42, name)]
    for tick in (10.0**power for power in range(low, high + 1)):
        parts.append(f'<path d="M{x(tick)} {TOP - 11}V{bottom - 6}" stroke="#bbb"/>')
        parts.append(text(x(tick), bottom + 10, f"{tick:,g}", "middle"))
    for index, (label, row) in enumerate(rows.items()):
        y = TOP + ROW * index
        parts.append(f'<path d="M{LEFT} {y}H{WIDTH - RIGHT}" stroke="#eee"/>')
        parts.append(text(LEFT - 10, y + 4, label, "end"))
        parts += [dot(x(value), y, series) for series, value in enumerate(row.values())]
    size = f'width="{WIDTH}" height="{bottom + 22}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])
