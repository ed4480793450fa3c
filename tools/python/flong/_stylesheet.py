"""Stylesheets: compiled, loaded, saved and run."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, Literal, TypedDict, Unpack

from flong import _native
from flong._errors import Error
from flong._files import write
from flong._functions import plain
from flong._options import Options, check_names, environment, paths, settle
from flong._result import Result
from flong._sources import FilePath, Source, absolute, is_markup, module, prepare, uri_of


class Invocation(TypedDict, total=False):
    """The keyword arguments of a transformation. A name is `local` or `{uri}local`."""

    params: Mapping[str, object]
    template: str
    """The named template to start with. Without a source, the default is `xsl:initial-template`."""
    mode: str
    validate: Literal["strict", "lax"]
    """Validates the source against the stylesheet's schemas, which gives it their types."""
    serialization: Mapping[str, str | bool]
    """Overrides `xsl:output`, as in `{"indent": True}`."""
    base_uri: FilePath
    """Where the source counts as being, if it is not a file."""
    output_uri: FilePath
    """Where the principal result counts as being. The URIs of secondary results are resolved against it."""


class Stylesheet:
    """A compiled stylesheet, from `compile` or `load`. Any number of threads may use it at once."""

    __module__ = "flong"

    def __init__(self, program: _native.Program, options: Options) -> None:
        self._program, self._options, self._environment = program, options, environment(options)

    def transform(self, source: Source | None = None, **invocation: Unpack[Invocation]) -> Result:
        """Transforms a source, and serializes the results."""
        return _result(self._run_one(source, invocation))

    def transform_all(self, sources: Iterable[Source], **invocation: Unpack[Invocation]) -> list[Result | Exception]:
        """Gives each source's result, or its error. Documents that the stylesheet loads are parsed only once."""
        base_uri = absolute(invocation.get("base_uri"))
        prepared: list[tuple[object, str | None] | OSError] = []
        for source in sources:
            try:
                prepared.append(prepare(source, base_uri, None))
            except OSError as error:
                prepared.append(error)
        made = iter(self._run([it for it in prepared if isinstance(it, tuple)], invocation))
        outcomes = (it if isinstance(it, OSError) else next(made) for it in prepared)
        return [it if isinstance(it, Exception) else _result(it) for it in outcomes]

    def evaluate(self, source: Source | None = None, **invocation: Unpack[Invocation]) -> list[Any]:
        """As `transform`, but gives the items of the principal result as Python values."""
        return self._run_one(source, invocation, raw=True)[0][0]

    def call(self, name: str, *args: object, params: Mapping[str, object] | None = None) -> Any:  # noqa: ANN401
        """Calls a public function. Gives None for no item, the value of one, or a list of several."""
        return plain(self._run_one(None, {"params": params or {}}, raw=True, function=(name, args))[0][0])

    def to_bytes(self, *, json: bool = False, location: FilePath | None = None) -> bytes:
        """The SEF, in MessagePack or JSON. The files that it names are relative to its `location`, if it has one."""
        return self._program.to_bytes(json, absolute(location))

    def save(self, path: FilePath) -> None:
        """Writes the SEF, whole or not at all. It is JSON if the name ends in `.json`."""
        write(Path(path), self.to_bytes(json=os.fspath(path).lower().endswith(".json"), location=Path(path)))

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self.to_bytes(), self._options)

    def _run(
        self, sources: Sequence[tuple[object, str | None] | None], invocation: Invocation, **more: object
    ) -> "list[_native._Made | Exception]":
        check_names(invocation, Invocation)
        spelled = {True: "yes", False: "no"}
        serialization = invocation.get("serialization", {}).items()
        request = {
            "params": list((invocation.get("params") or {}).items()),
            "template": invocation.get("template"),
            "mode": invocation.get("mode"),
            "serialization": [(name, spelled[it] if isinstance(it, bool) else it) for name, it in serialization],
            "output_uri": absolute(invocation.get("output_uri")),
            "validate": invocation.get("validate"),
            "function": None,
            "raw": False,
        }
        return self._program.run(self._environment, sources, request | more)

    def _run_one(self, source: Source | None, invocation: Invocation, **more: object) -> "_native._Made":
        with ExitStack() as files:
            prepared = None if source is None else prepare(source, absolute(invocation.get("base_uri")), files)
            [made] = self._run([prepared], invocation, **more)
        if isinstance(made, Exception):
            if isinstance(made, Error) and isinstance(source, str) and not is_markup(source):
                made.add_note("A str is XML itself. To read a file, pass a pathlib.Path.")
            raise made
        return made


def _result(made: "_native._Made") -> Result:
    (_, [(_, content, encoding), *secondary]), messages = made
    return Result(content, encoding, {it[0]: Result(it[1], it[2]) for it in secondary}, messages)


def _unpickle(sef: bytes, options: Options) -> Stylesheet:
    return Stylesheet(_native.load(sef, None), options)


def compile(
    sheet: Source,
    *,
    static_params: Mapping[str, object] | None = None,
    embed: Iterable[FilePath] = (),
    schemas: Sequence[Source] = (),
    base_uri: FilePath | None = None,
    xslt1: bool = False,
    cache: bool = False,
    **options: Unpack[Options],
) -> Stylesheet:
    """Compiles a stylesheet. A `str` is its text if it begins with `<`, and otherwise its path.

    `embed` packs files, and those under folders, into the stylesheet, which then needs no access to them. `schemas`
    are added to those that it imports. `xslt1` gives a version 1.0 stylesheet the numbers and the error recovery of
    XSLT 1.0. With `cache`, it is compiled again only if something that it depends on has changed.
    """
    schemas = [schemas] if isinstance(schemas, str | bytes | os.PathLike) else list(schemas)
    options = settle(options, [sheet, *schemas])
    content, uri = module(sheet, base_uri)
    roots = map(Path, paths(embed))
    files = [
        it for root in roots for it in (sorted(filter(Path.is_file, root.rglob("*"))) if root.is_dir() else [root])
    ]
    settings = {
        "static_params": list((static_params or {}).items()),
        "embed": [(uri_of(file), file.read_bytes()) for file in files],
        "schemas": [module(schema, base_uri) for schema in schemas],
        "xslt1": xslt1,
        "cache": cache,
    }
    return Stylesheet(_native.compile(environment(options), content, uri, settings), options)


def load(sef: FilePath | bytes | IO[bytes], **options: Unpack[Options]) -> Stylesheet:
    """Loads a SEF in either encoding, from a path, bytes or a binary file."""
    content, uri = prepare(Path(sef) if isinstance(sef, str) else sef, None, None)
    if not isinstance(content, bytes):
        raise TypeError("a SEF is a path, bytes or a binary file")
    return Stylesheet(_native.load(content, uri), settle(options))
