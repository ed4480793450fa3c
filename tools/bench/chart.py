"""Draws the warm ratios as an SVG bar chart on a logarithmic scale."""

import math
from html import escape

WIDTH, LABELS, RIGHT, TOP, ROW = 760, 200, 60, 64, 15
FASTER, SLOWER, INK, GRID = "#2a6fb0", "#c2452d", "#222222", "#d9d9d9"


def draw(groups: dict[str, dict[str, float]]) -> str:
    """A bar for each case, from 1x to its ratio, under the name of its group."""
    ratios = [ratio for group in groups.values() for ratio in group.values()]
    low, high = math.floor(math.log2(min(1, *ratios))), math.ceil(math.log2(max(2, *ratios)))
    height = TOP + ROW * (len(ratios) + 2 * len(groups)) + 8

    def position(ratio: float) -> float:
        return LABELS + (math.log2(ratio) - low) / (high - low) * (WIDTH - LABELS - RIGHT)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" height="{height}" '
        f'font-family="sans-serif" font-size="11" fill="{INK}">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(12, 22, "How many times faster flong is than the best of Saxon-HE, libxslt and XSLTC", 'font-size="15"'),
        text(12, 39, "Warm parse, transform and serialize. Longer is better; the scale is logarithmic."),
    ]
    for power in range(low, high + 1):
        x, colour = position(2.0**power), INK if power == 0 else GRID
        parts.append(f'<path d="M{x:.1f} {TOP}V{height - 8}" stroke="{colour}"/>')
        parts.append(text(x, TOP - 5, f"{2.0**power:g}x", 'text-anchor="middle"'))
    y = TOP
    for title, group in groups.items():
        y += 2 * ROW
        parts.append(text(12, y - 6, title, 'font-weight="bold"'))
        for name, ratio in sorted(group.items(), key=lambda item: -item[1]):
            left, right = sorted((position(1), position(ratio)))
            colour = FASTER if ratio >= 1 else SLOWER
            parts.append(text(LABELS - 8, y + 10, name, 'text-anchor="end"'))
            parts.append(f'<rect x="{left:.1f}" y="{y + 1}" width="{right - left:.1f}" height="11" fill="{colour}"/>')
            parts.append(text(right + 4, y + 10, f"{ratio:.1f}x" if ratio >= 1 else f"{ratio:.2f}x"))
            y += ROW
    return "\n".join([*parts, "</svg>", ""])


def text(x: float, y: float, content: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y}" {style}>{escape(content)}</text>'
