/** XPath expressions outside any stylesheet. */

import { fromJs, inForm, type ResultForm } from "./convert.js";
import { type Sequence, XdmMap } from "./core/items.js";
import { compiler, task } from "./core/modules.js";
import { assumeChanges } from "./dom/mirror.js";
import { XError } from "./error.js";
import { registeredNamespaces } from "./extensions.js";
import { Host, type HostOptions } from "./host/host.js";
import { resolve } from "./host/system.js";
import { Session } from "./session.js";
import { Stylesheet } from "./stylesheet.js";

/** The properties of `xsl:decimal-format`, by its attributes' names. */
export type DecimalFormat = Record<string, string>;

export interface XPathOptions extends HostOptions {
  /** The values of variables, by `local` or `Q{uri}local`. */
  params?: Record<string, unknown>;
  staticBaseURI?: string;
  /** URIs by prefix, beside `xs`, `xsi`, `fn`, `math`, `map`, `array` and `err`. */
  namespaceContext?: Record<string, string>;
  xpathDefaultNamespace?: string;
  defaultDecimalFormat?: DecimalFormat;
  namedDecimalFormats?: Record<string, DecimalFormat>;
  resultForm?: ResultForm;
}

const MOST_COMPILED = 500;
const compiled = new Map<string, Stylesheet>();

function compileExpression(text: string, variables: string[], options: XPathOptions, host: Host): Stylesheet {
  const namespaces = Object.entries({ ...options.namespaceContext, "": options.xpathDefaultNamespace ?? "" }).flat();
  const named = {
    ...options.namedDecimalFormats,
    ...(options.defaultDecimalFormat && { "": options.defaultDecimalFormat }),
  };
  const formats = new XdmMap(Object.entries(named).map(([name, format]) => [name, Object.entries(format).flat()]));
  const args = [text, variables, namespaces, resolve(options.staticBaseURI ?? ""), registeredNamespaces(), formats];
  const key = JSON.stringify([args, options.limits]);
  let sheet = compiled.get(key);
  if (!sheet) {
    const sef = compiler.callApart(host, "compileXPath", ...args).bytes() as Uint8Array;
    if (compiled.size >= MOST_COMPILED) compiled.clear();
    compiled.set(key, (sheet = new Stylesheet(sef, { isExpression: true })));
  }
  return sheet;
}

export function evaluateItems(
  text: string,
  context: Sequence,
  params: Record<string, Sequence>,
  options: XPathOptions,
): Sequence {
  if (context.length > 1) throw new XError(`the context must be one item, not ${context.length}`, "XPTY0004");
  const host = new Host(options);
  host.guard.check();
  const sheet = compileExpression(text, Object.keys(params), options, host);
  return task(() => {
    const session = new Session(sheet, options, host.guard);
    try {
      const value = session.call("evaluate", context, ...Object.values(params)).value();
      host.guard.check();
      return value;
    } finally {
      session.leave();
    }
  });
}

export const XPath = {
  /** Evaluates an expression. It loads the compiler, and keeps what that gives for the next call. */
  evaluate(xpath: string, contextItem?: unknown, options: XPathOptions = {}): unknown {
    assumeChanges();
    const params = Object.entries(options.params ?? {}).map(([name, value]) => [name, fromJs(value, "weak")] as const);
    const context = fromJs(contextItem, Array.isArray(contextItem) ? "json" : "strong");
    return inForm(evaluateItems(xpath, context, Object.fromEntries(params), options), options.resultForm);
  },
};
