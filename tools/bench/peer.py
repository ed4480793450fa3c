"""Runs one case on a peer that is a Python module, and prints what it measured, in milliseconds.

peer.py saxonche STYLESHEET SOURCE OUTPUT PARAMS          one transformation; prints the compile time
peer.py libxslt STYLESHEET SOURCE OUTPUT PARAMS SECONDS   repeats for so long; prints the median time
peer.py idiom STYLESHEET SOURCE OUTPUT N                  one transformation by saxonche; prints its CPU time

PARAMS is a JSON object of strings and integers. This imports little, since its start-up is timed.
"""

import json
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from saxonche import PyXsltExecutable


def saxonche_executable(stylesheet: str, params: dict[str, str | int]) -> tuple["PyXsltExecutable", float]:
    """The compiled stylesheet, and the seconds that compiling took."""
    from saxonche import PySaxonProcessor

    processor = PySaxonProcessor(license=False)
    processor.set_configuration_property("http://saxon.sf.net/feature/allowedProtocols", "file")
    # Its parser counts each &amp; of a large document against these limits.
    for limit in ("maxGeneralEntitySizeLimit", "totalEntitySizeLimit"):
        processor.set_configuration_property(f"http://saxon.sf.net/feature/parserProperty?uri=jdk.xml.{limit}", "0")
    compiler = processor.new_xslt30_processor()
    start = time.perf_counter()
    executable = compiler.compile_stylesheet(stylesheet_file=stylesheet)
    seconds = time.perf_counter() - start
    for name, value in params.items():
        make = processor.make_string_value if isinstance(value, str) else processor.make_integer_value
        executable.set_parameter(name, make(value))
    return executable, seconds


def saxonche(stylesheet: str, source: str, output: str, params: dict[str, str | int]) -> float:
    executable, seconds = saxonche_executable(stylesheet, params)
    executable.transform_to_file(source_file=source, output_file=output)
    return seconds


def idiom(stylesheet: str, source: str, output: str, n: int) -> float:
    from pathlib import Path

    from saxonche import PySaxonProcessor

    processor = PySaxonProcessor(license=False)
    compiler = processor.new_xslt30_processor()
    compiler.set_parameter("folder", processor.make_string_value(Path(source).parent.as_uri()))
    executable = compiler.compile_stylesheet(stylesheet_file=stylesheet)
    executable.set_parameter("n", processor.make_integer_value(n))
    executable.set_base_output_uri(Path(output).as_uri())
    start = time.process_time()
    executable.transform_to_file(source_file=source, output_file=output)
    return time.process_time() - start


def libxslt(stylesheet: str, source: str, output: str, params: dict[str, str | int], seconds: float) -> float:
    from lxml import etree

    # The options with which xsltproc parses.
    parser = etree.XMLParser(load_dtd=True, attribute_defaults=True, resolve_entities=True, no_network=True)
    access = etree.XSLTAccessControl(read_network=False, write_network=False)
    transform = etree.XSLT(etree.parse(stylesheet, parser), access_control=access)
    values = {name: etree.XSLT.strparam(it) if isinstance(it, str) else str(it) for name, it in params.items()}
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while len(times) < 2 or time.perf_counter() < deadline:
        start = time.perf_counter()
        result = bytes(transform(etree.parse(source, parser), **values))
        times.append(time.perf_counter() - start)
    with open(output, "wb") as file:
        file.write(result)
    return sorted(times)[(len(times) - 1) // 2]


def main(arguments: list[str]) -> float:
    match arguments:
        case ["saxonche", stylesheet, source, output, params]:
            return saxonche(stylesheet, source, output, json.loads(params))
        case ["libxslt", stylesheet, source, output, params, seconds]:
            return libxslt(stylesheet, source, output, json.loads(params), float(seconds))
        case ["idiom", stylesheet, source, output, n]:
            return idiom(stylesheet, source, output, int(n))
    sys.exit(__doc__)


if __name__ == "__main__":
    print(main(sys.argv[1:]) * 1e3)
