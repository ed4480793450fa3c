"""Serves a folder of XML and stylesheets, and compiles the stylesheets for the runtime in the browser.

    python examples/server/server.py examples/orders --runtime tools/web/dist

Then open http://127.0.0.1:8000/?sheet=report&source=orders.xml. `/NAME.sef` is compiled from `NAME.xsl`, and again
only when that or one of its modules changes. Browsers keep it, and ask by its ETag whether it is still current.
"""

import argparse
import hashlib
import mimetypes
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import flong

PAGE = b'<!doctype html><meta charset="utf-8"><title>flong</title><script type="module" src="/page.js"></script>'
SCRIPT = b"""import flong from "/flong/flong.js";
const query = new URLSearchParams(location.search);
const local = (name) => "/" + encodeURIComponent(name);
const files = { stylesheetLocation: local(query.get("sheet") + ".sef"), sourceLocation: local(query.get("source")) };
flong.transform({ ...files, destination: "replaceBody" }, "async").catch((error) => document.body.append(error));
"""


def within(folder: Path, name: str) -> Path:
    file = (folder / name).resolve()
    if not file.is_relative_to(folder.resolve()) or not file.is_file():
        raise FileNotFoundError(name)
    return file


class Server(ThreadingHTTPServer):
    def __init__(self, port: int, folder: Path, runtime: Path) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.folder, self.runtime = folder, runtime

    def content(self, name: str) -> tuple[bytes, str]:
        """The body for a path, and its media type."""
        if name in ("", "page.js"):
            return (SCRIPT, "text/javascript") if name else (PAGE, "text/html")
        if name.endswith(".sef"):
            source = within(self.folder, name.removesuffix(".sef") + ".xsl")
            sheet = flong.compile(source, cache=True, sandbox=[self.folder])
            # Its locations are stored relative to where it is served, which is beside its source.
            return sheet.to_bytes(location=source.with_suffix(".sef")), "application/octet-stream"
        is_runtime = name.startswith("flong/")
        file = within(self.runtime, name.removeprefix("flong/")) if is_runtime else within(self.folder, name)
        return file.read_bytes(), mimetypes.guess_type(file)[0] or "application/octet-stream"


class Handler(BaseHTTPRequestHandler):
    server: Server

    def do_GET(self) -> None:
        try:
            status, (body, kind) = HTTPStatus.OK, self.server.content(unquote(urlsplit(self.path).path).lstrip("/"))
        except (OSError, ValueError):
            status, body, kind = HTTPStatus.NOT_FOUND, b"There is no such file.\n", "text/plain"
        except flong.Error as error:
            status, body, kind = HTTPStatus.INTERNAL_SERVER_ERROR, str(error).encode(), "text/plain; charset=utf-8"
        tag = f'"{hashlib.sha256(body).hexdigest()[:32]}"'
        known = [it.strip().removeprefix("W/") for it in self.headers.get("If-None-Match", "").split(",")]
        is_known = status is HTTPStatus.OK and tag in known
        self.send_response(HTTPStatus.NOT_MODIFIED if is_known else status)
        headers = {"ETag": tag, "Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
        for name, value in (
            headers | ({} if is_known else {"Content-Type": kind, "Content-Length": len(body)})
        ).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(b"" if is_known else body)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runtime", type=Path, required=True, help="the folder dist of the npm package")
    parser.add_argument("--port", type=int, default=8000)
    options = parser.parse_args()
    with Server(options.port, options.folder, options.runtime) as server:
        print(f"http://127.0.0.1:{server.server_port}/", flush=True)
        server.serve_forever()


if __name__ == "__main__":
    main()
