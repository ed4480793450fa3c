/**
 * The script that stands in for a browser's own XSLT. It defines `XSLTProcessor` where that is missing, and within an
 * XML document it renders the document by its `<?xml-stylesheet?>` instruction.
 *
 * On its `script` element, `data-stylesheet` names a stylesheet or a SEF to use instead of the instruction's, and
 * `data-force` replaces a native `XSLTProcessor` too.
 */

import { compile } from "./compile.js";
import { isHtmlDocument, XHTML } from "./dom/mirror.js";
import { asXError } from "./error.js";
import { parseOutput, serialized, XSLTProcessor } from "./xslt-processor.js";

const script = document.currentScript;

/** The pseudo-attributes of each instruction with this target, as the attributes of an element. */
function instructions(target: string): Element[] {
  const found = Array.from(document.childNodes).filter((node) => node.nodeName === target);
  return found.map(
    (node) => new DOMParser().parseFromString(`<a ${node.nodeValue}/>`, "application/xml").documentElement,
  );
}

function stylesheetReference(): string | null | undefined {
  const namesXslt = (it: Element): boolean =>
    /xsl|xml$/.test(it.getAttribute("type") ?? "") && it.getAttribute("alternate") !== "yes";
  return (
    script?.getAttribute("data-stylesheet") ?? instructions("xml-stylesheet").find(namesXslt)?.getAttribute("href")
  );
}

/** A script that a parser has made in another document never runs, so each is made again, in order. */
async function runScripts(): Promise<void> {
  for (const inert of Array.from(document.getElementsByTagNameNS(XHTML, "script")) as HTMLScriptElement[]) {
    const live = document.createElementNS(XHTML, "script") as HTMLScriptElement;
    for (const { name, value } of Array.from(inert.attributes)) live.setAttribute(name, value);
    live.textContent = inert.textContent;
    const isFetched = live.src && !live.noModule && /^(|module|.*script)$/.test(live.type);
    const loaded = new Promise((done) => (live.onload = live.onerror = done));
    inert.replaceWith(live);
    if (isFetched) await loaded;
  }
}

function show(root: Element): void {
  document.documentElement.replaceWith(document.adoptNode(root));
  // The document is still XML, where this would make elements in no namespace.
  const createElement = (name: string): Element => document.createElementNS(XHTML, name.toLowerCase());
  if (root.namespaceURI === XHTML) Object.assign(document, { createElement });
}

async function render(reference: string): Promise<void> {
  script?.remove();
  try {
    const sheet = await compile({ stylesheetLocation: reference, xslt1Rules: true }, "async");
    await sheet.module.load();
    const params = instructions("xslt-param").map(
      (it) => [it.getAttribute("name") ?? "", it.getAttribute("value")] as const,
    );
    show(
      parseOutput(serialized(sheet, { sourceNode: document, stylesheetParams: Object.fromEntries(params) }))
        .documentElement,
    );
    await runScripts();
    document.dispatchEvent(new Event("DOMContentLoaded", { bubbles: true }));
  } catch (thrown) {
    const text = asXError(thrown).toString();
    console.error("%s", text);
    show(parseOutput({ text, method: "text" }).documentElement);
  }
}

function hasNativeProcessor(): boolean {
  try {
    return new window.XSLTProcessor() instanceof Object;
  } catch {
    return false;
  }
}

if (script?.hasAttribute("data-force") || !hasNativeProcessor()) Object.assign(window, { XSLTProcessor });

const reference = isHtmlDocument(document) ? undefined : stylesheetReference();
if (reference && document.readyState !== "loading") void render(reference);
else if (reference) document.addEventListener("DOMContentLoaded", () => void render(reference), { once: true });
