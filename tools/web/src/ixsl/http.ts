/** HTTP requests and responses as maps. */

import { fromJs, toJs } from "../convert.js";
import { integer, JsObject, NodeRef, only, type Sequence, stringOf, textOf, XdmArray, XdmMap } from "../core/items.js";
import { XError } from "../error.js";
import type { CallSite } from "../extensions.js";
import { charsetOf, resolve, utf8 } from "../host/system.js";
import { parseXml, textOfResource } from "../resources.js";
import { serializeItems } from "../serialize.js";

export function requestMap(items: Sequence | undefined): XdmMap {
  const request = only(items, "an HTTP request");
  if (request instanceof XdmMap && request.get("href").length > 0) return request;
  throw new XError("an HTTP request must be a map with an href", "XPTY0004");
}

function bodyOf(items: Sequence, mediaType: string): BodyInit | undefined {
  const [first] = items;
  if (first === undefined) return undefined;
  if (first instanceof JsObject)
    return (/json/.test(mediaType) ? JSON.stringify(first.value) : first.value) as BodyInit;
  if (first instanceof Uint8Array) return first as BodyInit;
  if (first instanceof NodeRef) return serializeItems(items, { method: mediaType === "text/html" ? "html" : "xml" });
  return first instanceof XdmMap || first instanceof XdmArray ? JSON.stringify(toJs(items)) : textOf(items);
}

function initOf(request: XdmMap, signals: AbortSignal[]): RequestInit {
  const text = (key: string): string => textOf(request.get(key));
  const [given] = request.get("headers");
  const entries = given instanceof XdmMap ? given.entries : [];
  const headers = new Headers(entries.map(([name, value]) => [stringOf(name), textOf(value)] as [string, string]));
  const parts = request.get("multipart-bodies");
  if (parts.length > 0)
    throw new XError("multipart-bodies is not supported: give a FormData object as the body", "XPTY0004");
  if (text("media-type")) headers.set("content-type", text("media-type"));
  if (text("username"))
    headers.set("authorization", `Basic ${stringOf(utf8(`${text("username")}:${text("password")}`))}`);
  const timeout = Number(text("timeout")) > 0 ? [AbortSignal.timeout(Math.ceil(Number(text("timeout"))))] : [];
  const signal = AbortSignal.any([...signals, ...timeout]);
  return { method: text("method") || "GET", headers, body: bodyOf(request.get("body"), text("media-type")), signal };
}

/** Any status is a response. It rejects only if none arrives, or if its XML is malformed. */
export async function send(request: XdmMap, { session, baseUri }: CallSite, signals: AbortSignal[]): Promise<XdmMap> {
  const uri = resolve(textOf(request.get("href")), baseUri);
  const response = await fetch(uri, initOf(request, [session.signal, ...signals]));
  const contentType = textOf(request.get("override-media-type")) || response.headers.get("content-type");
  const mediaType = contentType?.replace(/\s*;.*/, "") ?? "";
  const bytes = new Uint8Array(
    request.get("status-only")[0] === true ? new ArrayBuffer(0) : await response.arrayBuffer(),
  );
  const body = (): Sequence => {
    if (bytes.length === 0) return [];
    if (/[/+]xml$/.test(mediaType)) return parseXml(bytes, response.url || uri, session);
    if (mediaType && !/^text\/|json|javascript|urlencoded/.test(mediaType)) return [bytes];
    const text = textOfResource({ bytes, uri, encoding: charsetOf(contentType) });
    const isPage = mediaType === "text/html" && typeof DOMParser !== "undefined";
    return isPage ? fromJs(new DOMParser().parseFromString(text, "text/html"), "strong") : [text];
  };
  return XdmMap.of({
    status: [integer(response.status)],
    message: [response.statusText],
    headers: [new XdmMap(Array.from(response.headers, ([name, value]) => [name, [value]]))],
    "media-type": [mediaType],
    body: body(),
  });
}
