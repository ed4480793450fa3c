"""Checks invoices from strangers against business rules, on all cores, and prints a line of JSON for each.

    python examples/invoices/worker.py examples/invoices/rules.xsl examples/invoices/*.xml

The rules are a stylesheet or a SEF that writes SVRL, as Schematron does: those of EN 16931 work too. The exit code
is 1 if any invoice is wrong or can't be read.
"""

import argparse
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import flong

FAILURES = "//failed-assert ! map { 'rule': string(@id), 'text': normalize-space(text) }"
SVRL = {"": "http://purl.oclc.org/dsdl/svrl"}


def check(rules: flong.Stylesheet, invoice: Path) -> dict[str, object]:
    try:
        failures = flong.xpath(FAILURES, bytes(rules.transform(invoice)), namespaces=SVRL)
    except (flong.Error, OSError) as error:
        return {"invoice": str(invoice), "valid": False, "error": str(error)}
    return {"invoice": str(invoice), "valid": not failures, "failures": failures}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rules", type=Path)
    parser.add_argument("invoices", type=Path, nargs="+")
    options = parser.parse_args()
    guards: flong.Options = {"sandbox": [options.rules.parent], "timeout": 10}
    try:
        rules = (
            flong.load(options.rules, **guards)
            if ".sef" in options.rules.suffixes
            else flong.compile(options.rules, **guards)
        )
    except (flong.Error, OSError) as error:
        sys.exit(str(error))
    are_valid = True
    with ThreadPoolExecutor() as pool:
        for verdict in pool.map(partial(check, rules), options.invoices):
            print(json.dumps(verdict, ensure_ascii=False, sort_keys=True))
            are_valid &= bool(verdict["valid"])
    return 0 if are_valid else 1


if __name__ == "__main__":
    sys.exit(main())
