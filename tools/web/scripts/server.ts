/** A static file server on the loopback interface, for the site and for tests. */

import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { extname, join, normalize } from "node:path";

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css",
  ".js": "text/javascript",
  ".json": "application/json",
  ".wasm": "application/wasm",
  ".xml": "application/xml",
  ".xsl": "application/xml",
};

/** All that flong needs. The playground's editor also adds style elements. */
const POLICY = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src 'self' data:";

/** Says whether it has answered the request. */
export type Route = (request: IncomingMessage, response: ServerResponse) => boolean;

export async function serve(folder: string, port: number, route?: Route): Promise<{ server: Server; url: string }> {
  const sendFile = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const path = decodeURIComponent(new URL(request.url ?? "/", "http://localhost").pathname).replace(
      /\/$/,
      "/index.html",
    );
    const content = await readFile(join(folder, normalize(path)));
    if (path === "/index.html")
      response.setHeader("content-security-policy", `${POLICY}; style-src 'self' 'unsafe-inline'`);
    response.writeHead(200, { "content-type": TYPES[extname(path)] ?? "application/octet-stream" }).end(content);
  };
  const server = createServer((request, response) => {
    response.setHeader("content-security-policy", POLICY);
    if (!route?.(request, response)) sendFile(request, response).catch(() => response.writeHead(404).end("Not found"));
  });
  await new Promise<void>((listening, failed) => server.once("error", failed).listen(port, "127.0.0.1", listening));
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/` };
}
