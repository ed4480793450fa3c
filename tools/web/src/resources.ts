/** Loading and parsing outside a transformation. */

import { toJs } from "./convert.js";
import type { Sequence } from "./core/items.js";
import { moduleFor } from "./core/modules.js";
import { asXError, usageError, XError } from "./error.js";
import { fileUri } from "./host/files.js";
import { Guard, type GuardOptions } from "./host/guard.js";
import { Host, type HostOptions } from "./host/host.js";
import { Sandbox } from "./host/sandbox.js";
import { resolve, type Resource } from "./host/system.js";
import { decodeText, markedEncoding } from "./host/unicode.js";

/** One of `location`, `file` and `text` is given. */
export interface ResourceOptions extends GuardOptions, Pick<HostOptions, "resolver" | "externalEntities"> {
  location?: string | URL;
  file?: string;
  text?: string;
  /** By default, what the name's ending suggests, or else `text`. */
  type?: "xml" | "json" | "text";
  encoding?: string;
  baseURI?: string;
  headers?: Record<string, string>;
}

/** Gives a document node, parsed JSON or a string. */
export async function getResource(options: ResourceOptions): Promise<unknown> {
  const { location, file, text, headers } = options;
  if ([location, file, text].filter((it) => it !== undefined).length !== 1) {
    throw usageError("give exactly one of location, file and text");
  }
  const uri = file !== undefined ? fileUri(file) : location === undefined ? undefined : resolve(location);
  const guard = new Guard(options, Sandbox.of(options.sandbox)?.naming(uri));
  const host = new Host(options, guard);
  const type =
    options.type ?? (/\.json$/.test(uri ?? "") ? "json" : /\.(xml|xslt?|svg|xhtml)$/.test(uri ?? "") ? "xml" : "text");
  if (uri) await guard.wait((signal) => host.prefetch(uri, { headers, signal }));
  const resource = uri ? host.readOrFail(uri, type === "xml" ? "FODC0002" : "FOUT1170") : undefined;
  const decoded = (): string => (resource ? textOfResource(resource, options.encoding) : (text ?? ""));
  if (type === "xml") await guard.wait(() => moduleFor().load());
  const content = type === "xml" && resource && !options.encoding ? resource.bytes : decoded();
  const base = options.baseURI ?? resource?.uri ?? uri;
  const value =
    type === "xml" ? toJs(parseXml(content, base, host)) : type === "json" ? parseJson(content as string) : content;
  guard.check();
  return value;
}

/** A byte-order mark comes before anything else that names the encoding. */
export function textOfResource(resource: Resource, named = resource.encoding): string {
  const encoding = markedEncoding(resource.bytes) ?? named;
  try {
    return decodeText(resource.bytes, encoding);
  } catch (cause) {
    throw new XError(`cannot decode ${resource.uri ?? "the text"} as ${encoding ?? "UTF-8"}`, "FOUT1190", { cause });
  }
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch (cause) {
    throw new XError(`malformed JSON: ${asXError(cause).message}`, "FOJS0001", { cause });
  }
}

export function parseXml(content: string | Uint8Array, uri: string | undefined, host: Host): Sequence {
  const [bytes, text] = typeof content === "string" ? [undefined, content.replace(/^\uFEFF/, "")] : [content];
  return moduleFor().call(host, "parse", bytes, text, uri).value();
}
