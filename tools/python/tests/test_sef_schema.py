"""docs/sef.schema.json and docs/sef.md, against the frozen SEFs."""

import json
from pathlib import Path

import msgpack
import pytest
from jsonschema import Draft202012Validator

ROOT = Path(__file__).parents[3]
FROZEN = ROOT / "compiler/tests/sef/format-1"
SEFS = sorted(FROZEN.glob("*/*.sef.json"))
SCHEMA = json.loads((ROOT / "docs/sef.schema.json").read_bytes())
VALIDATOR = Draft202012Validator(SCHEMA)
each_sef = pytest.mark.parametrize("path", SEFS, ids=lambda path: f"{path.parent.name}/{path.name}")


def variants(schema):
    """The schema of each variant's content by its tag, or None if it has none."""
    found = {}
    for option in schema.get("oneOf", [schema]):
        found |= dict.fromkeys(option.get("enum", [option["const"]] if "const" in option else []))
        found |= option.get("properties", {})
    return found


def unpacked(value, schema, names):
    """A MessagePack value as JSON has it, by the rules of docs/sef.md."""
    if value is None:
        return None
    if schema.get("$comment") == "lazy":
        value = msgpack.unpackb(value)
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name == "QName":
            return names[value]
        if name == "FileContent":
            try:
                return value.decode()
            except UnicodeDecodeError:
                return list(value)
        return unpacked(value, SCHEMA["$defs"][name], names)
    if "anyOf" in schema:
        return unpacked(value, schema["anyOf"][0], names)
    if "oneOf" in schema and isinstance(value, dict):
        return {tag: unpacked(content, variants(schema)[tag], names) for tag, content in value.items()}
    if "properties" in schema:
        fields = zip(schema["properties"].items(), value, strict=False)
        return {key: unpacked(member, part, names) for (key, part), member in fields}
    if isinstance(value, list):
        parts = schema.get("prefixItems") or [schema["items"]] * len(value)
        return [unpacked(member, part, names) for member, part in zip(value, parts, strict=True)]
    return value


@each_sef
def test_a_frozen_sef_is_valid(path):
    VALIDATOR.validate(json.loads(path.read_bytes()))


@each_sef
def test_the_schema_is_enough_to_read_messagepack(path):
    format, version, features, names, namespaces, contexts, sheet = msgpack.unpackb(path.with_suffix("").read_bytes())
    read = {"format": format, "version": version, "namespaces": namespaces}
    for key, part in {"features": features, "contexts": contexts, "stylesheet": sheet}.items():
        read[key] = unpacked(msgpack.unpackb(part), SCHEMA["properties"][key], names)
    assert read == json.loads(path.read_bytes())


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        ('"version":1', '"version":2'),
        ('"xslt1"', '"teleport"'),
        ('"do":"root"', '"do":"branch"'),
        ('"slots":0', '"slots":"none"'),
        ('"context":', '"setting":'),
    ],
)
def test_damage_is_invalid(sound, damaged):
    text = (FROZEN / "xslt1/O0.sef.json").read_text()
    assert not VALIDATOR.is_valid(json.loads(text.replace(sound, damaged)))


@pytest.mark.parametrize("name", ["Feature", "Kind", "Pattern", "Strategy", "Op", "ItemType", "NodeTest", "Validation"])
def test_the_specification_names_every_variant(name):
    text = (ROOT / "docs/sef.md").read_text()
    tags = variants(SCHEMA["$defs"][name])
    assert tags
    assert [tag for tag in tags if f"`{tag}`" not in text] == []
