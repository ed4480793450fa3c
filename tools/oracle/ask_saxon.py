"""Runs stylesheets in saxonche for the oracle: one JSON request a line on standard input, one reply a line.

The first line that it prints is Saxon's version.

A request has `stylesheet` and `source`. A reply has `messages`, and one of `result`, `failed` and `rejected`.
"""

import json
import sys
import tempfile
from pathlib import Path

from saxonche import PySaxonApiError, PySaxonProcessor

Reply = dict[str, str | list[str]]


def transform(processor: PySaxonProcessor, stylesheet: Path, source: Path) -> Reply:
    try:
        executable = processor.new_xslt30_processor().compile_stylesheet(stylesheet_file=str(stylesheet))
    except PySaxonApiError as error:
        return {"rejected": str(error), "messages": []}
    executable.set_save_xsl_message(True)
    try:
        result = executable.transform_to_string(source_file=str(source))
    except PySaxonApiError as error:
        return {"failed": str(error), "messages": []}
    messages = executable.get_xsl_messages()
    texts = [messages.item_at(index).string_value for index in range(messages.size)] if messages else []
    return {"result": result or "", "messages": texts}


def main() -> None:
    processor = PySaxonProcessor(license=False)
    # Its optimizer evaluates code that a guard rules out, and the oracle is not there to test it.
    processor.set_configuration_property("http://saxon.sf.net/feature/optimizationLevel", "0")
    print(processor.version, flush=True)
    # Saxon applies xsl:strip-space only to a source that it parses for the transformation.
    with tempfile.TemporaryDirectory() as folder:
        stylesheet, source = Path(folder, "sheet.xsl"), Path(folder, "input.xml")
        for line in sys.stdin.buffer:
            request = json.loads(line)
            stylesheet.write_text(request["stylesheet"], encoding="utf-8")
            source.write_text(request["source"], encoding="utf-8")
            print(json.dumps(transform(processor, stylesheet, source)), flush=True)


if __name__ == "__main__":
    main()
