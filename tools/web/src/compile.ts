/** Finds the stylesheet that a call's options name, and compiles it if it is source. */

import { fromJs, paramsFromJs } from "./convert.js";
import { type Item, NodeRef, type XdmArray, type XdmMap } from "./core/items.js";
import { compiler, moduleFor } from "./core/modules.js";
import { type Value, Values } from "./core/wire.js";
import { assumeChanges } from "./dom/mirror.js";
import { type Diagnostic, usageError, XError } from "./error.js";
import { findFunction, IXSL, registeredNamespaces } from "./extensions.js";
import { fileUri } from "./host/files.js";
import { Guard } from "./host/guard.js";
import { Host, type HostOptions } from "./host/host.js";
import { Sandbox } from "./host/sandbox.js";
import { resolve } from "./host/system.js";
import { asMessagePack } from "./sef.js";
import { Stylesheet } from "./stylesheet.js";

export type Execution = "sync" | "async";

/** One of the first six is given. A location, a file or text may hold XSLT source or a SEF. */
export interface CompileOptions extends HostOptions {
  stylesheetLocation?: string | URL;
  stylesheetFileName?: string;
  stylesheetText?: string;
  /** An earlier result, a SEF's bytes, or a parsed JSON SEF. */
  stylesheetInternal?: Stylesheet | Uint8Array | ArrayBuffer | object;
  /** A document, or the element at which a stylesheet starts. */
  stylesheetNode?: object;
  /** The URI of a document whose `xml-stylesheet` instruction names the stylesheet. */
  stylesheetAssociatedWith?: string | URL;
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
  "stylesheetLocation", "stylesheetFileName", "stylesheetText", "stylesheetInternal", "stylesheetNode", "stylesheetAssociatedWith",
] as const; // prettier-ignore

/** The stylesheets of bytes and parsed SEFs, which callers tend to supply again and again. */
const internal = new WeakMap<object, Stylesheet>();

/** Compiles a stylesheet, or loads its SEF. Static errors are thrown as one `XError` that lists them all. */
export function compile(options: CompileOptions, execution?: "sync"): Stylesheet;
export function compile(options: CompileOptions, execution: "async"): Promise<Stylesheet>;
export function compile(options: CompileOptions, execution?: Execution): Stylesheet | Promise<Stylesheet>;
export function compile(options: CompileOptions, execution: Execution = "sync"): Stylesheet | Promise<Stylesheet> {
  return isAsync(execution) ? compileAsync(options) : loadSync(options, guardFor(options));
}

async function compileAsync(options: CompileOptions): Promise<Stylesheet> {
  const guard = guardFor(options);
  return guard.wait((signal) => loadAsync(options, guard, signal));
}

export function isAsync(execution: unknown): boolean {
  if (execution === "sync" || execution === "async") return execution === "async";
  throw usageError(`the execution must be sync or async, not ${String(execution)}`);
}

/** The bounds of a call, which may read its source too. */
export function guardFor(options: CompileOptions, source?: string): Guard {
  return new Guard(options, sandboxFor(options)?.naming(source));
}

/** The sandbox that the options ask for, or else the one that their stylesheet was compiled in. */
function sandboxFor(options: CompileOptions): Sandbox | undefined {
  const { stylesheetInternal: sheet, stylesheetAssociatedWith: document, packages = [] } = options;
  const sandbox = Sandbox.of(options.sandbox) ?? (sheet instanceof Stylesheet ? sheet.sandbox : undefined);
  return sandbox?.naming(
    locationOf(options),
    document && resolve(document),
    ...packages.map((it) => resolve(it.location)),
  );
}

export function loadSync(options: CompileOptions, guard: Guard): Stylesheet {
  guard.check();
  return finish(prepare(options, compilerHost(options, guard)), guard);
}

/** Fetches a stylesheet and the modules that it needs. What is named like a SEF most likely needs no compiler. */
export async function loadAsync(options: CompileOptions, guard: Guard, signal: AbortSignal): Promise<Stylesheet> {
  const [uri, host] = [locationOf(options), compilerHost(options, guard)];
  await Promise.all([
    uri && host.prefetch(uri, { signal }),
    /\.(sef|json)($|[?#])/.test(uri ?? "") && moduleFor().load(),
  ]);
  guard.check();
  const prepared = prepare(options, host);
  await (prepared instanceof Stylesheet ? prepared.module : compiler).load();
  guard.check();
  return finish(prepared, guard);
}

/** Static expressions learn that `ixsl:` is available, and nothing of the functions that are bound while running. */
class CompilerHost extends Host {
  override answer(operation: string, args: Values): readonly Value[] {
    if (operation !== "hasFunction") return super.answer(operation, args);
    return [!this.guard.sandbox && args.text() === IXSL && findFunction(IXSL, args.text(), undefined) !== undefined];
  }
}

export function compilerHost(options: CompileOptions, guard: Guard): Host {
  return new CompilerHost({ ...options, externalEntities: options.externalEntities ?? true }, guard);
}

function locationOf({ stylesheetLocation, stylesheetFileName }: CompileOptions): string | undefined {
  if (stylesheetFileName !== undefined) return fileUri(stylesheetFileName);
  return stylesheetLocation === undefined ? undefined : resolve(stylesheetLocation);
}

/** A SEF is decoded at once, so that one that can't be used says so on loading. */
function finish(prepared: Stylesheet | (() => Stylesheet), guard: Guard): Stylesheet {
  const sheet = prepared instanceof Stylesheet ? prepared : prepared();
  if (sheet === prepared) void sheet.program;
  guard.check();
  return sheet;
}

/** The stylesheet if it is compiled already, or else a function that compiles it. */
function prepare(options: CompileOptions, host: Host): Stylesheet | (() => Stylesheet) {
  const given = SOURCES.filter((name) => options[name] !== undefined);
  if (given.length !== 1) throw usageError(`give exactly one of ${SOURCES.join(", ")}`);
  const { stylesheetText, stylesheetInternal, stylesheetNode, stylesheetBaseURI, stylesheetAssociatedWith } = options;
  const sandbox = sandboxFor(options);
  if (stylesheetInternal) return fromInternal(stylesheetInternal, stylesheetBaseURI, sandbox);
  const later = (kind: string, source: Item, base?: string) => () => {
    const [sef, warnings] = compileToSef(options, [kind, source, base], paramsFromJs(options.staticParams), host);
    for (const warning of warnings) host.log(warning.report);
    return Object.assign(new Stylesheet(sef, { sandbox }), { warnings });
  };
  if (stylesheetAssociatedWith) return later("document", resolve(stylesheetAssociatedWith));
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
    return sef
      ? new Stylesheet(sef, { location: base ?? resolve(""), sandbox })
      : later("text", stylesheetText ?? "", base ?? resolve(""));
  }
  const file = uri.replace(/#.*/, "");
  const resource = host.readOrFail(host.fetched.has(uri) ? uri : file, "XTSE0165");
  const sef = asMessagePack(resource.bytes);
  host.fetched.set(file, resource);
  return sef ? new Stylesheet(sef, { location: base ?? resource.uri ?? uri, sandbox }) : later("location", uri);
}

function fromInternal(value: object, base: string | undefined, sandbox: Sandbox | undefined): Stylesheet {
  if (value instanceof Stylesheet) return value;
  let sheet = internal.get(value);
  if (!sheet || JSON.stringify(sheet.sandbox) !== JSON.stringify(sandbox)) {
    const content = value instanceof ArrayBuffer ? new Uint8Array(value) : value;
    const sef = asMessagePack(content instanceof Uint8Array ? content : JSON.stringify(content));
    if (!sef) throw new XError("stylesheetInternal is not a SEF: give source as stylesheetText", "FLNG0001");
    internal.set(value, (sheet = new Stylesheet(sef, { location: resolve(base ?? ""), sandbox })));
  }
  return sheet;
}

type Source = [kind: string, source: Item | undefined, base: string | undefined];

/** Gives the SEF's bytes, and the warnings. */
export function compileToSef(
  options: CompileOptions,
  source: Source,
  params: XdmMap,
  host: Host,
): [Uint8Array, Diagnostic[]] {
  const namespaces = [...new Set([...registeredNamespaces(), ...(options.extensionNamespaces ?? [])])];
  const packages = (options.packages ?? []).flatMap((it) => [resolve(it.location), it.name ?? "", it.version ?? ""]);
  const flags = [options.optimize ?? true, options.assertions ?? true, options.xslt1Rules, options.streaming];
  const reply = compiler.callApart(host, "compile", ...source, params, ...flags, namespaces, packages);
  const [sef, diagnostics] = [reply.bytes(), (reply.value() as XdmArray[]).map(readDiagnostic)];
  if (sef) return [sef, diagnostics];
  const first = diagnostics.find((diagnostic) => diagnostic.severity === "error") as Diagnostic;
  const place = { xsltModule: first.module || undefined, xsltLineNr: first.line, xsltColumnNr: first.column };
  throw Object.assign(new XError(first.message, first.code), place, { hint: first.hint, diagnostics });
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
