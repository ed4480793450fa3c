"""Generates the document of the streaming jobs, with checksums of what each job must make of it."""

import json
import re
import zlib
from collections import defaultdict
from pathlib import Path

ORDERS_IN_A_DAY = 100
ORDERS_IN_A_BATCH = 50_000
NOTES = ("Leave at the back door", "Fragile &amp; heavy", "Call before delivery", "Gift: no invoice in the box", "None")

# For each job, the checksum of each file. The principal result has no name.
Checksums = dict[str, dict[str, int]]


def order(number: int) -> tuple[str, int, bool]:
    """Its markup, its amount in cents, and whether it is open."""
    cents, is_open = number * 7919 % 100_000, number % 3 != 0
    markup = (
        f'<order id="{number}" batch="{number // ORDERS_IN_A_BATCH}" day="{number // ORDERS_IN_A_DAY}" '
        f'status="{"open" if is_open else "closed"}"><customer>Customer {number * 31 % 9973}</customer>'
        f"<amount>{cents // 100}.{cents % 100:02}</amount><note>{NOTES[number % len(NOTES)]}</note></order>"
    )
    return markup, cents, is_open


def generate(folder: Path, megabytes: int) -> tuple[Path, Checksums]:
    """A document of at least that size, which is kept for later runs."""
    path, record = folder / f"orders-{megabytes}.xml", folder / f"orders-{megabytes}.json"
    if not record.exists():
        folder.mkdir(parents=True, exist_ok=True)
        record.write_text(json.dumps(write(path, megabytes * 1_000_000)), "utf-8")
    return path, json.loads(record.read_text("utf-8"))


def write(path: Path, size: int) -> Checksums:
    def add(checksum: int, text: str) -> int:
        return zlib.crc32(text.encode(), checksum)

    filtered, days, total, day = add(0, "<orders>\n"), add(0, "<days>"), 0, 0
    batches: dict[str, int] = defaultdict(lambda: add(0, "<orders>"))
    with path.open("wb") as file:
        file.write(b"<orders>\n")
        while file.tell() < size:
            first = day * ORDERS_IN_A_DAY
            orders = [order(number) for number in range(first, first + ORDERS_IN_A_DAY)]
            file.write("".join(f"{markup}\n" for markup, _, _ in orders).encode())
            filtered = add(filtered, "".join(f"{markup}\n" if is_open else "\n" for markup, _, is_open in orders))
            batch = f"batch-{first // ORDERS_IN_A_BATCH}.xml"
            batches[batch] = add(batches[batch], "".join(markup for markup, _, _ in orders))
            days = add(days, f'<day n="{day}" orders="{ORDERS_IN_A_DAY}"/>')
            total, day = total + sum(cents for _, cents, _ in orders), day + 1
        file.write(b"</orders>\n")
    return {
        "filter": {"": add(filtered, "</orders>")},
        "sum": {"": add(0, str(total))},
        "split": {name: add(checksum, "</orders>") for name, checksum in batches.items()},
        "group": {"": add(days, "</days>")},
    }


def checksum(path: Path) -> int:
    """That of a result, without its XML declaration, the whitespace around its content and a space before `/>`."""
    with path.open("rb") as file:
        value, chunk = 0, re.sub(rb"\A(<\?xml[^>]*>)?\s*", b"", file.read(1 << 20))
        while following := file.read(1 << 20):
            chunk = chunk.replace(b" />", b"/>")
            value, chunk = zlib.crc32(chunk[:-16], value), chunk[-16:] + following
        return zlib.crc32(chunk.replace(b" />", b"/>").rstrip(), value)
