/** What the tests share. They run against the built package. */

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";

import type * as Flong from "flong";

export const flong = (await import(new URL("../dist/flong.js", import.meta.url).href)) as typeof Flong;

// With both modules loaded, the small one runs whatever it can.
await flong.preload({ compiler: true });

/** A stylesheet with these declarations, which start on line 2. */
export function sheet(declarations: string): string {
  const prefixes = Object.entries({
    xsl: "http://www.w3.org/1999/XSL/Transform",
    xs: "http://www.w3.org/2001/XMLSchema",
    map: "http://www.w3.org/2005/xpath-functions/map",
    err: "http://www.w3.org/2005/xqt-errors",
    ixsl: "http://saxonica.com/ns/interactiveXSLT",
    js: "http://saxonica.com/ns/globalJS",
    f: "urn:f",
  }).map(([prefix, uri]) => `xmlns:${prefix}="${uri}"`);
  return `<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all" ${prefixes.join(" ")}>
${declarations}</xsl:stylesheet>`;
}

export function main(body: string): string {
  return `<xsl:template name="xsl:initial-template">${body}</xsl:template>`;
}

/** The serialized result of a stylesheet with these declarations. */
export function run(declarations: string, options: Flong.TransformOptions = {}): unknown {
  const outputProperties = { "omit-xml-declaration": true };
  const stylesheetText = sheet(declarations);
  return flong.transform({ stylesheetText, destination: "serialized", outputProperties, ...options }).principalResult;
}

/** A folder that is removed after the tests. `write` gives the file's path. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "flong-"));
  after(() => rmSync(folder, { recursive: true }));
  const path = (name: string): string => join(folder, name);
  const write = (name: string, content: string | Uint8Array): string => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
    return path(name);
  };
  return { path, write, uri: (name: string): string => pathToFileURL(path(name)).href };
}
