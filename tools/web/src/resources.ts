/** Parsing and serializing outside a transformation. */

import { prefetch, readOrFail } from "./compile.js";
import { fromJs, toJs } from "./convert.js";
import { type Sequence, XdmMap } from "./core/items.js";
import { moduleFor } from "./core/modules.js";
import { assumeChanges } from "./dom/mirror.js";
import { asXError, usageError, XError } from "./error.js";
import { Host, type HostOptions } from "./host/host.js";
import { fileUri, resolve, type Resource } from "./host/system.js";
import { decodeText } from "./host/unicode.js";

/** Serialization parameters by name. `use-character-maps` takes an object from characters to strings. */
export type OutputProperties = Record<string, string | number | boolean | string[] | Record<string, string>>;

/** One of `location`, `file` and `text` is given. */
export interface ResourceOptions extends Pick<HostOptions, "resolver" | "externalEntities"> {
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
  const host = new Host(options);
  const uri = file !== undefined ? fileUri(file) : location === undefined ? undefined : resolve(location);
  const type =
    options.type ?? (/\.json$/.test(uri ?? "") ? "json" : /\.(xml|xslt?|svg|xhtml)$/.test(uri ?? "") ? "xml" : "text");
  if (uri) await prefetch(host, uri, { headers });
  const resource = uri ? readOrFail(host, uri, type === "xml" ? "FODC0002" : "FOUT1170") : undefined;
  const decoded = (): string => (resource ? textOfResource(resource, options.encoding) : (text ?? ""));
  if (type !== "xml") return type === "json" ? parseJson(decoded()) : decoded();
  await moduleFor().load();
  return toJs(
    parseXml(resource && !options.encoding ? resource.bytes : decoded(), options.baseURI ?? resource?.uri ?? uri, host),
  );
}

export function textOfResource(resource: Resource, encoding = resource.encoding): string {
  try {
    return decodeText(resource.bytes, encoding);
  } catch (cause) {
    throw new XError(`cannot decode ${resource.uri ?? "the text"} as ${encoding ?? "UTF-8"}`, "FOUT1190", { cause });
  }
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new XError(`malformed JSON: ${asXError(cause).message}`, "FOJS0001", { cause });
  }
}

export function parseXml(content: string | Uint8Array, uri: string | undefined, host: Host): Sequence {
  const [bytes, text] = typeof content === "string" ? [undefined, content.replace(/^\uFEFF/, "")] : [content];
  return moduleFor().call(host, "parse", bytes, text, uri).value();
}

/** The parameters as `xsl:output` would have them, and the character map. */
export function outputFormat(properties: OutputProperties = {}): [XdmMap, XdmMap] {
  const { "use-character-maps": characters = {}, ...parameters } = properties;
  const spell = (value: OutputProperties[string]): string =>
    typeof value === "boolean"
      ? value
        ? "yes"
        : "no"
      : typeof value === "object"
        ? Object.values(value).join(" ")
        : String(value);
  const asMap = (object: object): XdmMap =>
    new XdmMap(Object.entries(object as OutputProperties).map(([name, value]) => [name, [spell(value)]]));
  return [asMap(parameters), asMap(characters as object)];
}

export function serializeItems(items: Sequence, properties?: OutputProperties): string {
  const format = outputFormat({ method: "xml", "omit-xml-declaration": true, ...properties });
  return moduleFor()
    .call(new Host({}), "serialize", items, ...format)
    .text();
}

/** Serializes nodes or other values, by default as XML without a declaration. */
export function serialize(value: unknown, properties?: OutputProperties): string {
  assumeChanges();
  return serializeItems(fromJs(value, properties?.method === "json" ? "json" : "weak"), properties);
}
