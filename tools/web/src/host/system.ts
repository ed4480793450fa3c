/** Files and the network, in browsers, workers and Node. Nothing is imported, so that bundlers find nothing to miss. */

import type * as Fs from "node:fs";
import type * as Url from "node:url";

import { usageError } from "../error.js";

/** The content of a URI. */
export interface Resource {
  bytes: Uint8Array;
  /** The URI it was found at, which is its base URI. */
  uri?: string;
  /** The encoding of text, if something other than its content says. */
  encoding?: string;
}

type Process = Partial<NodeJS.Process> | undefined;

const node = (globalThis as { process?: Process }).process;

export const isNode = node?.getBuiltinModule !== undefined;

/** @internal */
export function files(): { fs: typeof Fs; url: typeof Url } {
  if (!node?.getBuiltinModule) throw usageError("files can be used only in Node 20.16 or later");
  return { fs: node.getBuiltinModule("node:fs"), url: node.getBuiltinModule("node:url") };
}

export function fileUri(path: string): string {
  return files().url.pathToFileURL(path).href;
}

/** Resolves a reference against a base, or else against the page or the working directory. */
export function resolve(reference: string | URL, base?: string): string {
  const scope = globalThis as Partial<typeof globalThis>;
  try {
    return new URL(reference, base || (scope.document?.baseURI ?? scope.location?.href ?? fileUri("./"))).href;
  } catch {
    throw usageError(`${String(reference)} is not a URI`);
  }
}

export function charsetOf(contentType: string | null): string | undefined {
  return /charset="?([^\s";]+)/i.exec(contentType ?? "")?.[1];
}

function readFile(uri: string): Resource {
  const { fs, url } = files();
  return { uri, bytes: fs.readFileSync(url.fileURLToPath(uri)) };
}

export function readSync(uri: string): Resource {
  if (isNode && uri.startsWith("file:")) return readFile(uri);
  if (typeof XMLHttpRequest === "undefined") {
    throw new Error("it can't be fetched synchronously here: load it first, and supply it in a pool or by a resolver");
  }
  const request = new XMLHttpRequest();
  request.open("GET", uri, false);
  // A page may not ask for bytes in a synchronous request, but this encoding has a character for each byte.
  const isPage = typeof document !== "undefined";
  if (isPage) request.overrideMimeType("text/plain; charset=x-user-defined");
  else request.responseType = "arraybuffer";
  request.send();
  if (request.status >= 400) throw new Error(`HTTP status ${request.status}`);
  const bytes = isPage ? lowBytes(request.responseText) : new Uint8Array(request.response as ArrayBuffer);
  return { uri: request.responseURL || uri, bytes, encoding: charsetOf(request.getResponseHeader("content-type")) };
}

function lowBytes(text: string): Uint8Array {
  // A byte-order mark overrides even that encoding, and then the text is real.
  if (/[\u0080-\uF77F\uF800-\uFFFF]/.test(text)) return utf8(withoutEncoding(text));
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

export async function readAsync(uri: string, init?: RequestInit): Promise<Resource> {
  if (isNode && uri.startsWith("file:")) return readFile(uri);
  const response = await fetch(uri, init);
  if (!response.ok) throw new Error(`HTTP status ${response.status}`);
  const encoding = charsetOf(response.headers.get("content-type"));
  return { uri: response.url || uri, bytes: new Uint8Array(await response.arrayBuffer()), encoding };
}

/** The URIs of the files in a folder, sorted. */
export function list(folder: string, recursive: boolean): string[] {
  const { fs, url } = files();
  const entries = fs.readdirSync(url.fileURLToPath(folder), { recursive, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map((entry) => fileUri(`${entry.parentPath}/${entry.name}`))
    .sort();
}

export function writeFile(uri: string, bytes: Uint8Array): void {
  const { fs, url } = files();
  fs.mkdirSync(url.fileURLToPath(new URL(".", uri)), { recursive: true });
  fs.writeFileSync(url.fileURLToPath(uri), bytes);
}

export function utf8(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

/** XML that is already decoded, without the declaration of the encoding that it once had. */
export function withoutEncoding(xml: string): string {
  return xml.replace(/^(\uFEFF?<\?xml\s[^>]*?)\s+encoding\s*=\s*(?:"[^"]*"|'[^']*')/, "$1");
}
