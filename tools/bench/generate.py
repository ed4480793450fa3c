"""Generates a shop's data at any size. The same size always gives the same document."""

import random
from pathlib import Path

WORDS = ("amber", "brisk", "cedar", "delta", "ember", "fjord", "grove", "heron", "inlet", "juniper", "kiln", "lumen")


def shop(folder: Path, customers: int) -> Path:
    """A document with so many customers, half as many products and twice as many orders: about 600 bytes each."""
    path = folder / f"shop-{customers}.xml"
    if path.exists():
        return path
    draw, products = random.Random(customers), customers // 2

    def words(count: int) -> str:
        return " ".join(draw.choices(WORDS, k=count))

    lines = ["<shop>", " <customers>"]
    for n in range(customers):
        name, town = f"{words(2)} {draw.randrange(10**6)}", f"town {draw.randrange(customers // 10)}"
        lines.append(f'  <customer id="c{n}"><name>{name}</name><town>{town}</town></customer>')
    lines += [" </customers>", " <products>"]
    for n in range(products):
        text = f"{words(12)} <em>{words(2)}</em> &amp; {words(12)}"
        lines.append(f'  <product id="p{n}"><title>{words(3)}</title><description>{text}</description></product>')
    lines += [" </products>", " <orders>"]
    for n in range(2 * customers):
        parties = f'<buyer ref="c{draw.randrange(customers)}"/><item ref="p{draw.randrange(products)}"/>'
        lines.append(
            f'  <order id="o{n}">{parties}<price>{draw.randrange(10**5)}</price><note>{words(8)}</note></order>'
        )
    lines += [" </orders>", "</shop>", ""]
    folder.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text("\n".join(lines), "utf-8")
    return partial.rename(path)
