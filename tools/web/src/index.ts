/** flong for browsers, workers and Node: XSLT 3.0 and XPath 3.1, with the API of SaxonJS. `docs/web.md` is the manual. */

import { version } from "../package.json";
import { compile } from "./compile.js";
import { atom } from "./convert.js";
import { compiler, runtime } from "./core/modules.js";
import { XError } from "./error.js";
import { registerExtensionFunctions } from "./extensions.js";
import { settings } from "./host/host.js";
import { resolve } from "./host/system.js";
import { getResource } from "./resources.js";
import { serialize } from "./serialize.js";
import { transform } from "./transform.js";
import { XPath } from "./xpath.js";
import { XSLTProcessor } from "./xslt-processor.js";

export type { CompileOptions, Execution } from "./compile.js";
export type { ResultForm } from "./convert.js";
export type { Atom } from "./core/items.js";
export type { XdmNode } from "./core/tree.js";
export type { Diagnostic } from "./error.js";
export type { ExtensionLibrary, ExtensionSignature } from "./extensions.js";
export type { Limits } from "./host/guard.js";
export type { Resource } from "./host/system.js";
export type { ResourceOptions } from "./resources.js";
export type { Destination, ResultTarget } from "./results.js";
export type { OutputProperties } from "./serialize.js";
export type { Stylesheet } from "./stylesheet.js";
export type { TransformOptions, TransformResult } from "./transform.js";
export type { DecimalFormat, XPathOptions } from "./xpath.js";
export { atom, compile, getResource, registerExtensionFunctions, serialize, transform, XError, XPath, XSLTProcessor };

export interface PreloadOptions {
  /** The URL of `flong-runtime.wasm`, if it is not beside the script. */
  runtime?: string | URL;
  /** True to load `flong-compiler.wasm` too, or its URL. */
  compiler?: boolean | string | URL;
}

/** Loads the WebAssembly without blocking. A synchronous call that comes first loads it by itself, and blocks. */
export async function preload(options: PreloadOptions = {}): Promise<void> {
  for (const [module, url] of [
    [runtime, options.runtime],
    [compiler, options.compiler],
  ] as const) {
    if (url && url !== true) module.locate = () => new URL(resolve(url));
  }
  await Promise.all([runtime.load(), options.compiler && compiler.load()]);
}

/** 0 is silent, and 1 shows messages and warnings. */
export function setLogLevel(level: number): void {
  settings.logLevel = level;
}

export interface ProcessorInfo {
  productName: string;
  productVersion: string;
  /** The XSLT version. */
  version: string;
  isCompilerLoaded: boolean;
  /** The size of the modules' memory, in bytes. */
  memory: number;
}

export function getProcessorInfo(): ProcessorInfo {
  const memory = runtime.memorySize + compiler.memorySize;
  return { productName: "flong", productVersion: version, version: "3.0", isCompilerLoaded: compiler.isLoaded, memory };
}

/** SaxonJS needs this after the page has changed. Here an index belongs to one state of the page, so it does nothing. */
export function resetIndexes(): void {}

export default {
  atom, compile, getProcessorInfo, getResource, preload, registerExtensionFunctions, resetIndexes, serialize,
  setLogLevel, transform, XError, XPath, XSLTProcessor,
}; // prettier-ignore
