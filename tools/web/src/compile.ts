/** Finds the stylesheet that a call's options name, and compiles it if it is source. */

import { fromJs, paramsFromJs } from "./convert.js";
import { type Item, NodeRef, type XdmArray, type XdmMap } from "./core/items.js";
import { compiler } from "./core/modules.js";
import { type Value, Values } from "./core/wire.js";
import { assumeChanges } from "./dom/mirror.js";
import { asXError, type Diagnostic, usageError, XError } from "./error.js";
import { findFunction, IXSL, registeredNamespaces } from "./extensions.js";
import { Host, type HostOptions } from "./host/host.js";
import { fileUri, readAsync, resolve, type Resource } from "./host/system.js";
import { asMessagePack } from "./sef.js";
import { Stylesheet } from "./stylesheet.js";

export type Execution = "sync" | "async";

/** Each of the first four, of which one is given, may hold XSLT source or a SEF. */
export interface CompileOptions extends HostOptions {
  stylesheetLocation?: string | URL;
  stylesheetFileName?: string;
  stylesheetText?: string;
  /** An earlier result, a SEF's bytes, or a parsed JSON SEF. */
  stylesheetInternal?: Stylesheet | Uint8Array | ArrayBuffer | object;
  /** A document, or the element at which a stylesheet starts. */
  stylesheetNode?: object;
  /** The URI of a document whose `xml-stylesheet` instruction names the stylesheet. */
  associatedWith?: string | URL;
  stylesheetBaseURI?: string;
  staticParams?: Record<string, unknown>;
  /** Library packages for `xsl:use-package`. A name and a version are offered beside the package's own. */
  packages?: { location: string | URL; name?: string; version?: string }[];
  /** Namespaces whose functions will be registered by the time the stylesheet runs. */
  extensionNamespaces?: string[];
  optimize?: boolean;
  /** Whether `xsl:assert` is checked. It is by default. */
  assertions?: boolean;
  /** Whether a stylesheet with version 1.0 follows XSLT 1.0 itself, as in libxslt, rather than XSLT 3.0's account. */
  xslt1Rules?: boolean;
  /** Checks what is declared streamable, and marks it in the SEF for a runtime that streams. This one never does. */
  streaming?: boolean;
}

const SOURCES = [
  "stylesheetLocation", "stylesheetFileName", "stylesheetText", "stylesheetInternal", "stylesheetNode", "associatedWith",
] as const; // prettier-ignore

/** The stylesheets of bytes and parsed SEFs, which callers tend to supply again and again. */
const internal = new WeakMap<object, Stylesheet>();

/** Compiles a stylesheet, or loads its SEF. Static errors are thrown as one `XError` that lists them all. */
export function compile(options: CompileOptions, execution?: "sync"): Stylesheet;
export function compile(options: CompileOptions, execution: "async"): Promise<Stylesheet>;
export function compile(options: CompileOptions, execution?: Execution): Stylesheet | Promise<Stylesheet>;
export function compile(options: CompileOptions, execution: Execution = "sync"): Stylesheet | Promise<Stylesheet> {
  return execution === "async" ? compileAsync(options) : finish(prepare(options));
}

async function compileAsync(options: CompileOptions): Promise<Stylesheet> {
  const [uri, host] = [locationOf(options), compilerHost(options)];
  if (uri) await prefetch(host, uri);
  const prepared = prepare(options, host);
  if (!(prepared instanceof Stylesheet)) await compiler.load();
  return finish(prepared);
}

/** Fetches a URI for the host to read later. A failure is kept until then too. */
export async function prefetch(host: Host, uri: string, init?: RequestInit): Promise<void> {
  host.fetched.delete(uri);
  try {
    host.fetched.set(uri, host.supplied(uri) ?? (await readAsync(uri, init)));
  } catch (thrown) {
    host.fetched.set(uri, asXError(thrown));
  }
}

/** Reads a URI, and names it in the error if that fails. */
export function readOrFail(host: Host, uri: string, code: string): Resource {
  try {
    return host.read(uri);
  } catch (cause) {
    throw new XError(`cannot read ${uri}: ${asXError(cause).message}`, code, { cause });
  }
}

/** Static expressions learn that `ixsl:` is available, and nothing of the functions that are bound while running. */
class CompilerHost extends Host {
  override answer(operation: string, args: Values): readonly Value[] {
    if (operation !== "hasFunction") return super.answer(operation, args);
    return [args.text() === IXSL && findFunction(IXSL, args.text(), undefined) !== undefined];
  }
}

function compilerHost(options: CompileOptions): Host {
  return new CompilerHost({ ...options, externalEntities: options.externalEntities ?? true });
}

function locationOf({ stylesheetLocation, stylesheetFileName }: CompileOptions): string | undefined {
  if (stylesheetFileName !== undefined) return fileUri(stylesheetFileName);
  return stylesheetLocation === undefined ? undefined : resolve(stylesheetLocation);
}

function finish(prepared: Stylesheet | (() => Stylesheet)): Stylesheet {
  return prepared instanceof Stylesheet ? prepared : prepared();
}

/** The stylesheet if it is compiled already, or else a function that compiles it. */
function prepare(options: CompileOptions, host = compilerHost(options)): Stylesheet | (() => Stylesheet) {
  const given = SOURCES.filter((name) => options[name] !== undefined);
  if (given.length !== 1) throw usageError(`give exactly one of ${SOURCES.join(", ")}`);
  const { stylesheetText, stylesheetInternal, stylesheetNode, stylesheetBaseURI, associatedWith } = options;
  if (stylesheetInternal) return fromInternal(stylesheetInternal, stylesheetBaseURI);
  const later = (kind: string, source: Item, base?: string) => () =>
    compileSource(options, [kind, source, base], paramsFromJs(options.staticParams), host);
  if (associatedWith) return later("document", resolve(associatedWith));
  const base = stylesheetBaseURI === undefined ? undefined : resolve(stylesheetBaseURI);
  if (stylesheetNode) {
    assumeChanges();
    const [node] = fromJs(stylesheetNode, "strong");
    if (node instanceof NodeRef) return later("node", node, base);
    throw usageError("stylesheetNode is not a node");
  }
  const uri = locationOf(options);
  if (uri === undefined) {
    const sef = asMessagePack(stylesheetText ?? "");
    return sef ? new Stylesheet(sef, base ?? resolve("")) : later("text", stylesheetText ?? "", base ?? resolve(""));
  }
  const file = uri.replace(/#.*/, "");
  const resource = readOrFail(host, host.fetched.has(uri) ? uri : file, "XTSE0165");
  const sef = asMessagePack(resource.bytes);
  host.fetched.set(file, resource);
  return sef ? new Stylesheet(sef, base ?? resource.uri ?? uri) : later("location", uri);
}

function fromInternal(value: object, base: string | undefined): Stylesheet {
  if (value instanceof Stylesheet) return value;
  let sheet = internal.get(value);
  if (!sheet) {
    const content = value instanceof ArrayBuffer ? new Uint8Array(value) : value;
    const sef = asMessagePack(content instanceof Uint8Array ? content : JSON.stringify(content));
    if (!sef) throw new XError("stylesheetInternal is not a SEF: give source as stylesheetText", "FLNG0001");
    internal.set(value, (sheet = new Stylesheet(sef, resolve(base ?? ""))));
  }
  return sheet;
}

type Source = [kind: string, source: Item | undefined, base: string | undefined];

/** Gives the SEF's bytes, and the warnings. */
export function compileToSef(
  options: CompileOptions,
  source: Source,
  params: XdmMap,
  host = compilerHost(options),
): [Uint8Array, Diagnostic[]] {
  const namespaces = [...new Set([...registeredNamespaces(), ...(options.extensionNamespaces ?? [])])];
  const packages = (options.packages ?? []).flatMap((it) => [resolve(it.location), it.name ?? "", it.version ?? ""]);
  const flags = [options.optimize ?? true, options.assertions ?? true, options.xslt1Rules, options.streaming];
  const reply = compiler.call(host, "compile", ...source, params, ...flags, namespaces, packages);
  const [sef, diagnostics] = [reply.bytes(), (reply.value() as XdmArray[]).map(readDiagnostic)];
  if (sef) return [sef, diagnostics];
  const first = diagnostics.find((diagnostic) => diagnostic.severity === "error") as Diagnostic;
  const place = { xsltModule: first.module || undefined, xsltLineNr: first.line, xsltColumnNr: first.column };
  throw Object.assign(new XError(first.message, first.code), place, { hint: first.hint, diagnostics });
}

function compileSource(options: CompileOptions, source: Source, params: XdmMap, host: Host): Stylesheet {
  const [sef, warnings] = compileToSef(options, source, params, host);
  for (const warning of warnings) host.log(warning.report);
  return Object.assign(new Stylesheet(sef), { warnings });
}

function readDiagnostic({ members }: XdmArray): Diagnostic {
  const values = new Values(members);
  return {
    severity: values.flag() ? "error" : "warning",
    code: values.text(),
    message: values.text(),
    hint: values.optionalText(),
    module: values.text(),
    line: values.number(),
    column: values.number(),
    report: values.text(),
  };
}
