/** Resolves URIs and reads them, in browsers, workers and Node. */

import { usageError } from "../error.js";
import { fileUri, isNode, readFile } from "./files.js";

/** The content of a URI. */
export interface Resource {
  bytes: Uint8Array;
  /** The URI it was found at, which is its base URI. */
  uri?: string;
  /** The encoding of text, if something other than its content says. */
  encoding?: string;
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

export function readSync(uri: string): Resource {
  if (isNode && uri.startsWith("file:")) return { uri, bytes: readFile(uri) };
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
  if (isNode && uri.startsWith("file:")) return { uri, bytes: readFile(uri) };
  const response = await fetch(uri, init);
  if (!response.ok) throw new Error(`HTTP status ${response.status}`);
  const encoding = charsetOf(response.headers.get("content-type"));
  return { uri: response.url || uri, bytes: new Uint8Array(await response.arrayBuffer()), encoding };
}

export function utf8(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

/** XML that is already decoded, without the declaration of the encoding that it once had. */
export function withoutEncoding(xml: string): string {
  return xml.replace(/^(\uFEFF?<\?xml\s[^>]*?)\s+encoding\s*=\s*(?:"[^"]*"|'[^']*')/, "$1");
}
