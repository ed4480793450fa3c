"""Downloads and unpacks what a workload needs.

Packages are unpacked to a folder of their name; none of their code is run.
Whatever already exists is left alone, so a second run does nothing.
"""

import gzip
import shutil
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
import zipfile
from pathlib import Path
from typing import Any
from xml.parsers import expat


def unpack(spec: str, root: Path) -> None:
    """Unpack "debian:NAME" or "pypi:NAME==VERSION"."""
    registry, requirement = spec.split(":")
    target = root / requirement.split("==")[0]
    if target.exists():
        return
    print("fetching", spec, flush=True)
    with tempfile.TemporaryDirectory(dir=root) as tmp:
        tree = Path(tmp, "tree")
        if registry == "debian":
            subprocess.run(["apt-get", "download", "-qq", requirement], cwd=tmp, check=True)
            subprocess.run(["dpkg-deb", "-x", next(Path(tmp).glob("*.deb")), tree], check=True)
        elif registry == "pypi":
            options = ["-q", "--no-deps", "--only-binary=:all:", "--ignore-requires-python", "-d", tmp]
            subprocess.run([sys.executable, "-m", "pip", "download", *options, requirement], check=True)
            with zipfile.ZipFile(next(Path(tmp).glob("*.whl"))) as wheel:
                wheel.extractall(tree)
        else:
            sys.exit(f"unknown registry in {spec}")
        tree.rename(target)


def copy(path: Path, step: dict[str, str]) -> bytes:
    """The file's bytes, decompressed if it is a .gz."""
    data = path.read_bytes()
    return gzip.decompress(data) if path.suffix == ".gz" else data


def flatten(path: Path, step: dict[str, str]) -> bytes:
    """The document with entities expanded and no DOCTYPE.

    Optional: step["select"] is the element to keep, step["drop"] one to leave out.
    """
    builder = ET.TreeBuilder(insert_pis=True)

    def undeclared(name: str, is_parameter: bool) -> None:
        sys.exit(f"{path}: undeclared entity {name}")

    def parse(parser: expat.XMLParserType, file: Path) -> None:
        def external(context: str | None, base: str | None, system_id: str | None, public_id: str | None) -> int:
            parse(parser.ExternalEntityParserCreate(context), file.parent / (system_id or ""))
            return 1

        parser.ExternalEntityRefHandler = external
        parser.Parse(file.read_bytes(), True)

    parser = expat.ParserCreate()  # by default expat does not read the external DTD
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.ProcessingInstructionHandler = builder.pi
    parser.SkippedEntityHandler = undeclared
    parse(parser, path)

    def find(start: ET.Element, selector: str) -> ET.Element:
        found = start.find(selector)
        return sys.exit(f"{path}: nothing matches {selector}") if found is None else found

    element = find(builder.close(), step.get("select", "."))
    if "drop" in step:
        find(element, step["drop"] + "/..").remove(find(element, step["drop"]))
    element.tail = "\n"
    return bytes(ET.tostring(element, encoding="utf-8", xml_declaration=True))


def prepare(workload: dict[str, Any], root: Path, data: Path) -> None:
    """Put the files of a manifest's entry under root. Those in no package come from the folder data."""
    root.mkdir(parents=True, exist_ok=True)
    operations = {"copy": copy, "flatten": flatten}
    for spec in workload.get("packages", []):
        unpack(spec, root)
    for step in workload.get("derive", []):
        target = root / step["to"]
        if target.exists():
            continue
        source = data / step["from"] if step["from"].startswith("inputs/") else root / step["from"]
        if not source.is_file():
            sys.exit(f"{workload['name']}: {source} is missing; --data names the folder that holds inputs/")
        target.parent.mkdir(exist_ok=True)
        partial = target.with_suffix(".partial")
        partial.write_bytes(operations[step["op"]](source, step))
        partial.rename(target)
    for file in (Path(workload["stylesheet"]), Path(workload["source"])):
        if (root / file).is_file():
            continue
        folder = data / root.name / file.parts[0]
        if not folder.is_dir():
            sys.exit(f"{workload['name']}: {root / file} is missing; --data names the folder that holds {root.name}/")
        shutil.copytree(folder, root / folder.name, copy_function=shutil.copyfile, dirs_exist_ok=True)
