/** The site, interactive XSLT and the replacement for native XSLT, in Chromium. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { test } from "node:test";

import { transformSync } from "esbuild";

import { launch, shows, start, visit } from "./chromium.js";
import { flong, main, sheet } from "./support.js";

const TYPES: Record<string, string> = { html: "text/html", js: "text/javascript", json: "application/json" };

/** Under /test/ are the files of `pages`, a SEF for each stylesheet there, and an echo of requests. */
const url = await start("site", (request, response) => {
  const [, name, extension = ""] = /^\/test\/([\w-]+)\.?(\w*)/.exec(request.url ?? "") ?? [];
  if (request.url === "/favicon.ico") return response.writeHead(204).end() !== undefined;
  if (request.url === "/examples/feed/moved.xml")
    return response.writeHead(302, { location: "/test/colours.xml" }).end() !== undefined;
  if (!name) return false;
  response.setHeader("content-type", TYPES[extension] ?? "application/xml");
  if (name === "echo") {
    const attributes = `method="${request.method}" token="${String(request.headers["x-token"])}"`;
    void text(request).then((body) => response.end(`<echo ${attributes}>${body}</echo>`));
  } else if (extension === "sef") {
    const location = new URL(`pages/${name}.sef`, import.meta.url).href;
    response.end(flong.compile({ stylesheetFileName: `test/pages/${name}.xsl` }).toSEF({ location }));
  } else if (extension === "js") {
    const source = readFileSync(`test/pages/${name}.ts`, "utf8").replace('"flong"', '"../flong/flong.js"');
    response.end(transformSync(source, { loader: "ts" }).code);
  } else {
    response.end(readFileSync(`test/pages/${name}.${extension}`));
  }
  return true;
});
const browser = await launch();

test("the knight tours the board", () =>
  visit(browser, `${url}examples/knights-tour/`, async (page) => {
    await page.getByLabel("a1").click();
    await shows(page, "#status", /Move [3-9]:/);
    await page.getByText("Clear").click();
    await shows(page, "#status", "Choose a square");
    await page.getByLabel("d5").click();
    await page.getByText("Skip to the end").click();
    await shows(page, "#status", "All 64 squares, from d5");
    const moves = (await page.locator("#board button").allTextContents()).map(Number);
    for (let move = 1; move < 64; move++) {
      const [from, to] = [moves.indexOf(move), moves.indexOf(move + 1)];
      assert.equal(Math.abs(((from % 8) - (to % 8)) * ((from >> 3) - (to >> 3))), 2);
    }
    assert.equal(
      await page
        .locator("#route circle")
        .first()
        .evaluate((it) => it instanceof SVGCircleElement),
      true,
    );
  }));

test("the table fetches, sorts and filters, and text stays text", () =>
  visit(browser, `${url}examples/table/`, async (page) => {
    await shows(page, "#count", "30 of 30");
    await page.getByLabel("Filter").fill("<img src=x>");
    await shows(page, "#count", "Nothing matches “<img src=x>”");
    assert.equal(await page.locator("img").count(), 0);
    await page.getByLabel("Filter").fill("noble");
    await page.getByRole("button", { name: "Name" }).click();
    assert.deepEqual(await page.locator("td.name").allTextContents(), ["Argon", "Helium", "Neon"]);
    await page.getByLabel("Filter").fill("metal");
    await page.getByRole("button", { name: "Mass" }).dblclick();
    assert.deepEqual((await page.locator("td.symbol").allTextContents()).slice(0, 4), ["Zn", "Cu", "Co", "Ni"]);
  }));

test("the playground runs, explains, exports and places errors", () =>
  visit(browser, url, async (page) => {
    await page.frameLocator("#preview").getByText("6 novels").waitFor();
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download SEF").click()]);
    const result = flong.transform({
      stylesheetFileName: await download.path(),
      sourceText: "<library/>",
      destination: "serialized",
    });
    assert.match(result.principalResult as string, /0 novels/);
    await page.getByText("Compiled tree").click();
    await shows(page, "#tree", "for-each-group");
    await page.getByLabel("Sample").selectOption("XML to JSON");
    await shows(page, "#result", '"Frankenstein"');
    await page.locator("#source .cm-content").fill("<library>\n<book>\n</library>");
    await shows(page, "#problems", "source.xml:3");
    await page.getByLabel("Sample").selectOption("Grouping to HTML");
    await page.frameLocator("#preview").getByText("6 novels").waitFor();
    await page.locator("#stylesheet .cm-line").nth(5).click();
    await page.keyboard.press("End");
    await page.keyboard.insertText("{$total}");
    await shows(page, "#problems", /XPST0008[^]*stylesheet\.xsl:6/);
    await shows(page, "#stylesheet .cm-lintRange-error", "$total");
  }));

test("every ixsl: instruction changes the page", () =>
  visit(browser, `${url}test/interactive.html?q=1&q=2`, async (page) => {
    const logs = (text: string): Promise<void> => shows(page, "#log li", new RegExp(`^${text}$`));
    const target = page.locator("#target");
    await logs("ready source 1 2 true");
    await page.click("#set b");
    await logs("set by b, flex");
    assert.deepEqual(
      await target.evaluate((it: HTMLElement) => [it.title, it.style.zIndex, it.getAttributeNS("urn:f", "a")]),
      ["1 2", "3", "b"],
    );
    assert.deepEqual(await page.evaluate("window.state"), { list: [1, "a"] });
    await page.click("#remove");
    await logs("title was 1 2, primed 1");
    assert.deepEqual([await target.getAttribute("title"), await page.evaluate("'state' in window")], [null, false]);
    await page.click("#methods");
    assert.deepEqual(await page.locator("#list li").allTextContents(), ["before", "<b>", "after", "last"]);
    assert.equal(await page.textContent("#methods"), "done");
    await page.click("#later");
    for (const text of ["waited later 7", "document red", "200 PUT secret sent", "promised 200", "aborted"])
      await logs(text);
    await page.click("#link");
    await logs("focused");
    await page.hover("#set b");
    await page.evaluate("location.hash = 'moved'");
    await logs("hash moved");
    await page.evaluate(
      "document.getElementById('target').dispatchEvent(new CustomEvent('myEvent', { detail: { n: 5 }, bubbles: true }))",
    );
    await logs("custom 5");
    assert.equal(await page.locator("#log li", { hasText: "wrongly" }).count(), 0);
    await page.click("#broken");
    await page.waitForFunction(() => document.title === "FLNG0005");
    await page.evaluate("running.stop()");
    await page.click("#set");
    assert.equal(await target.getAttribute("title"), null);
  }));

test("the polyfill renders a feed", () =>
  visit(browser, `${url}examples/feed/feed.xml`, async (page) => {
    await shows(page, "h1", "Notes from the print shop");
    assert.deepEqual([await page.title(), await page.locator("article").count()], ["Notes from the print shop", 3]);
  }));

for (const [name, loadsCompiler] of [
  ["from-source", true],
  ["from-sef", false],
] as const) {
  test(`the polyfill runs imports, document() and exsl:node-set ${name}`, () =>
    visit(browser, `${url}test/${name}.xml`, async (page) => {
      await shows(page, "body p", "imported <i>text</i> red 2 default");
      await page.waitForFunction(() => document.title === "scripted");
      const loaded = await page.evaluate(() =>
        performance
          .getEntriesByType("resource")
          .map((it) => it.name)
          .join(),
      );
      assert.deepEqual(
        [loaded.includes("flong-compiler"), loaded.includes("flong-runtime")],
        [loadsCompiler, !loadsCompiler],
      );
    }));
}

test("the polyfill has EXSLT, and the rules of XSLT 1.0", () =>
  visit(browser, `${url}test/with-exslt.xml`, (page) => shows(page, "body p", "3 2026 B-a 1000000000000")));

test("XSLTProcessor works as the browser's did, and DOM nodes pass both ways", () =>
  visit(browser, `${url}test/processor.html`, async (page) => {
    await shows(page, "#result", /./);
    assert.deepEqual(JSON.parse(await page.innerText("#result")), {
      fragment: "<p>imported a red 2 given</p>",
      document: "imported a red 2 default",
      xml: ["urn:x", "a"],
      text: "<a>",
      exslt: "ya1000000000000",
      failure: [null, "XPST0003"],
      sameNode: true,
      body: "<h1>a</h1>",
    });
  }));

test("in the sandbox, a stylesheet reads only under its URLs and can't touch the page", () =>
  visit(browser, `${url}examples/table/`, async (page) => {
    const attempt = (body: string, options: object = {}): Promise<string> =>
      page.evaluate(
        async (given) => {
          const { transform } = (await import(`${location.origin}/flong/flong.js`)) as typeof flong;
          try {
            const result = transform({ sandbox: ["../feed"], ...given }).principalResult as Node;
            return `${result.textContent} ${result.ownerDocument === document ? "live" : "inert"}`;
          } catch (thrown) {
            return (thrown as Error).message;
          }
        },
        { stylesheetText: sheet(main(body)), ...options },
      );
    assert.equal(await attempt("<html>{doc-available('../feed/feed.xml')}</html>"), "true inert");
    assert.equal(await attempt("<html>a</html>", { sandbox: undefined }), "a live");
    for (const reference of [
      "table.xsl",
      "../feed/../table/table.xsl",
      "../feed/..%2ftable/table.xsl",
      "../feed/moved.xml",
    ]) {
      assert.match(await attempt(`{doc('${reference}')}`), /outside the folders that the sandbox allows/);
    }
    assert.match(await attempt("{ixsl:page()}"), /the sandbox does not allow the extension function/);
    assert.match(await attempt("<p/>", { destination: "appendToBody" }), /the sandbox does not allow the destination/);
  }));
