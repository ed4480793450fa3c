/** Uses the polyfill's `XSLTProcessor`, and the API on DOM nodes, and shows what it finds. */

import flong, { type XError } from "flong";

const parse = (text: string): Document => new DOMParser().parseFromString(text, "application/xml");
const stylesheet = (body: string, method = "xml"): string =>
  `<stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform"><output method="${method}"/>
    <template match="/">${body}</template></stylesheet>`;
const source = parse("<item>a</item>");
const found: Record<string, unknown> = {};

const request = new XMLHttpRequest();
request.open("GET", "legacy.xsl", false);
request.send();
const processor = new XSLTProcessor() as XSLTProcessor & { lastError?: XError };
processor.importStylesheet(request.responseXML as Document);
processor.setParameter(null, "word", "given");
found.fragment = processor.transformToFragment(source, document).firstElementChild?.outerHTML;
processor.removeParameter(null, "word");
found.document = processor.transformToDocument(source.documentElement).body.textContent.trim();

processor.importStylesheet(parse(stylesheet('<element name="x" namespace="urn:x"><value-of select="."/></element>')));
const { namespaceURI, textContent } = processor.transformToFragment(source, source).firstChild as Element;
found.xml = [namespaceURI, textContent];
processor.importStylesheet(parse(stylesheet('&lt;<value-of select="."/>>', "text")));
found.text = processor.transformToFragment(source, document).textContent;
const modules = 'xmlns:str="http://exslt.org/strings" xmlns:dyn="http://exslt.org/dynamic"';
const select = "concat(str:tokenize('x y')[2], dyn:evaluate('string(*)'), 1000000 * 1000000)";
processor.importStylesheet(parse(stylesheet(`<value-of ${modules} select="${select}"/>`, "text")));
found.exslt = processor.transformToFragment(source, document).textContent;
processor.importStylesheet(parse(stylesheet('<value-of select="("/>')));
console.error = () => {};
found.failure = [processor.transformToDocument(source), processor.lastError?.code];

const result = document.getElementById("result") as HTMLElement;
found.sameNode = flong.XPath.evaluate("//pre", document) === result;
const sourceNode = (await flong.getResource({ text: "<item>a</item>", type: "xml" })) as Document;
const stylesheetText = stylesheet('<element name="h1" namespace=""><value-of select="."/></element>');
flong.transform({ stylesheetText, sourceNode, destination: "replaceBody" });
found.body = document.body.innerHTML;
document.body.append(Object.assign(result, { textContent: JSON.stringify(found) }));
