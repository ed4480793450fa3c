/** The page: what a stylesheet reads of it, and the instructions that change it. */

import { fromJs, itemToJs } from "../convert.js";
import { JsObject, NodeRef, only, type Sequence, stringOf, textOf, XdmMap } from "../core/items.js";
import { NodeType, XML } from "../core/tree.js";
import { buildHtml, setAttribute } from "../dom/build.js";
import { isDomNode, successor } from "../dom/mirror.js";
import { XError } from "../error.js";
import type { Implementation } from "../extensions.js";
import type { Session } from "../session.js";

/** The code for an interactive instruction or function that can't do what it is asked. */
export const INTERACTIVE = "FLNG0005";

/** The DOM method for each output method. The first two work within the target, and the others beside it. */
const METHODS = new Map([
  ["append-content", "append"],
  ["replace-content", "replaceChildren"],
  ["replace-element", "replaceWith"],
  ["insert-before", "before"],
  ["insert-after", "after"],
] as const);

export function pageOf(session: Session): Document {
  if (session.page) return session.page as Document;
  throw Object.assign(new XError("there is no page here", INTERACTIVE), { hint: "give one as masterDocument" });
}

function windowOf(session: Session): typeof globalThis {
  return (session.page as Partial<Document> | undefined)?.defaultView ?? globalThis;
}

function locationOf(session: Session): string {
  const { location } = windowOf(session) as Partial<typeof globalThis>;
  if (!location) throw new XError("there is no window with a location here", INTERACTIVE);
  return location.href;
}

function elementOf(items: Sequence | undefined, role: string): HTMLElement {
  const value = Object(itemToJs(only(items, role))) as object;
  if (isDomNode(value) && value.nodeType === NodeType.element && "setAttribute" in value) return value as HTMLElement;
  throw new XError(`${role} must be an element of a DOM`, "XPTY0004");
}

/** The namespace URI and the lexical form of a name, which may be an EQName or have one of these prefixes. */
function attributeName(name: Sequence | undefined, prefixes: Sequence | undefined): [uri: string, lexical: string] {
  const text = textOf(name).trim();
  const [, braced, local] = /^Q\{(.*)\}(.+)$/.exec(text) ?? [];
  if (local) return [braced ?? "", braced ? `ns0:${local}` : local];
  const prefix = /^(.*):/.exec(text)?.[1];
  const uri = prefix === undefined ? "" : prefix === "xml" ? XML : textOf((prefixes?.[0] as XdmMap).get(prefix));
  if (prefix !== undefined && !uri) throw new XError(`the prefix of ${text} is not declared`, "XTDE0860");
  return [uri, text];
}

function targetOf(href: string, context: Sequence | undefined, session: Session): HTMLElement {
  if (href === "?.") return elementOf(context, 'the context item of href="?."');
  if (href.startsWith("?"))
    throw new XError(`the expression in href="${href}" can't be computed by a value template`, INTERACTIVE);
  const page = pageOf(session) as Partial<Document>;
  if (!page.getElementById) throw new XError("the page can't be changed, since it is not a DOM", INTERACTIVE);
  const element = page.getElementById(href.slice(1));
  if (!element) throw new XError(`the page has no element with the id "${href.slice(1)}"`, INTERACTIVE);
  return element;
}

export const pageFunctions: Record<string, Implementation> = {
  page: (_, { session }) => fromJs(pageOf(session), "strong"),
  source: (_, { session }) => session.source.map((item) => (item instanceof NodeRef ? successor(item) : item)),
  window: (_, { session }) => [new JsObject(windowOf(session))],
  event: (_, { session }) => (session.event ? [new JsObject(session.event)] : []),
  location: (_, { session }) => [locationOf(session)],

  "query-params": (_, { session }) => {
    const params = new URL(locationOf(session)).searchParams;
    return [new XdmMap(Array.from(new Set(params.keys()), (name) => [name, params.getAll(name)]))];
  },

  style: ([node], { session }) => {
    if (!node?.length) return [new XdmMap([])];
    const style = windowOf(session).getComputedStyle(elementOf(node, "the argument of ixsl:style"));
    const entries: [string, Sequence][] = Array.from(style, (name) => [name, [style.getPropertyValue(name)]]);
    const properties = style as unknown as Record<string, unknown>;
    for (const name in properties) {
      if (typeof properties[name] === "string" && !/^\d|^cssText$/.test(name)) entries.push([name, [properties[name]]]);
    }
    return [new XdmMap(entries)];
  },

  "set-attribute": ([name, value, object, prefixes]) => {
    setAttribute(
      elementOf(object, "the object of ixsl:set-attribute"),
      ...attributeName(name, prefixes),
      textOf(value),
    );
    return [];
  },

  "remove-attribute": ([name, object, prefixes]) => {
    const [element, [uri, lexical]] = [
      elementOf(object, "the object of ixsl:remove-attribute"),
      attributeName(name, prefixes),
    ];
    if (uri) element.removeAttributeNS(uri, lexical.replace(/^.*:/, ""));
    else element.removeAttribute(lexical);
    return [];
  },

  "set-style": ([name, value, object]) => {
    const property = textOf(name).trim();
    const hyphenated = property.startsWith("--") ? property : property.replace(/[A-Z]/g, "-$&").toLowerCase();
    elementOf(object, "the object of ixsl:set-style").style.setProperty(
      hyphenated.replace("css-float", "float"),
      textOf(value),
    );
    return [];
  },

  "result-document": ([href, method, content, context], { session }) => {
    const name = method?.[0] === undefined ? "append-content" : stringOf(method[0]);
    const place = METHODS.get(name as "append-content");
    if (!place) throw new XError(`there is no method ixsl:${name}`, "XTDE0030");
    const target = targetOf(textOf(href), context, session);
    const parent = name.endsWith("-content") ? target : (target.parentNode ?? undefined);
    target[place](buildHtml((content?.[0] as NodeRef).tree, target.ownerDocument, parent));
    return [];
  },
};
