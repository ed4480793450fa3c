/** Serializing outside a transformation, and serialization parameters. */

import { fromJs } from "./convert.js";
import { type Sequence, XdmMap } from "./core/items.js";
import { moduleFor } from "./core/modules.js";
import { assumeChanges } from "./dom/mirror.js";
import { Host } from "./host/host.js";

/** Serialization parameters by name. `use-character-maps` takes an object from characters to strings. */
export type OutputProperties = Record<string, string | number | boolean | string[] | Record<string, string>>;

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
