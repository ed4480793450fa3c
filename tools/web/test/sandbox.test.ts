/** The sandbox in Node, and what is refused without it. */

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { test } from "node:test";

import type { TransformOptions } from "flong";

import { start } from "./chromium.js";
import { flong, main, run, scratch, sheet } from "./support.js";

flong.setLogLevel(0);

const { compile, getResource, serialize, transform, XPath } = flong;
const { path, uri, write } = scratch();

write("secret.xml", "<a>secret</a>");
write("secret.xsl", sheet(main("secret")));
write("secret.dtd", '<!ENTITY e "secret">');
write("lib-too/secret.xml", "<a>secret</a>");
write("lib/open.xml", "<a>open</a>");
write("lib/open.xsl", sheet(main("open")));
write("out/.keep", "");
symlinkSync("../secret.xml", path("lib/link.xml"));
symlinkSync("open.xml", path("lib/inner.txt"));
symlinkSync("..", path("lib/up"));
symlinkSync("..", path("out/up"));
symlinkSync("../new.txt", path("out/dangling.txt"));
symlinkSync("up/../new.txt", path("out/winding.txt"));

const confined: TransformOptions = { sandbox: [path("lib")], stylesheetBaseURI: uri("lib/main.xsl") };
const OUTSIDE = /outside the folders that the sandbox allows/;
const transforming = (options: string): string =>
  main(`{transform(map { ${options}, 'initial-template': xs:QName('xsl:initial-template') })?output}`);

test("a stylesheet reads what is under the roots, and what the caller names or supplies", () => {
  assert.equal(run(main("{doc('open.xml')} {doc('inner.txt')} {doc('up/lib/open.xml')}"), confined), "open open open");
  assert.equal(run(`<xsl:import href="open.xsl"/>`, confined), "open");
  assert.equal(run(main("{collection('.?select=*.xml;recurse=yes')}"), confined), "open");
  assert.equal(run(main("{doc('urn:a')}"), { sandbox: [], resolver: () => "<a>given</a>" }), "given");
  const stylesheetFileName = write("named.xsl", sheet(`<xsl:template match="/">{.} {name(doc('')/*)}</xsl:template>`));
  const named = { sourceFileName: path("secret.xml"), sandbox: [] };
  assert.equal(serialize(transform({ stylesheetFileName, ...named }).principalResult), "secret xsl:stylesheet");
});

test("and nothing else, by any way of naming it", () => {
  const ways = ["../secret.xml", "%2e%2e/secret.xml", "link.xml", "up/secret.xml", "../lib-too/secret.xml"];
  for (const reference of [...ways, uri("secret.xml"), "../missing.xml", "..%2fsecret.xml"]) {
    assert.throws(() => run(main(`{doc('${reference}')}`), confined), { code: "FODC0002", message: OUTSIDE });
  }
});

test("nor by any way of reading it", () => {
  for (const declarations of [
    main("{unparsed-text('../secret.xml')}"),
    main("{json-doc('../secret.xml')}"),
    main("{uri-collection('../')}"),
    main(`<xsl:source-document href="../secret.xml">{.}</xsl:source-document>`),
    main(`<xsl:evaluate xpath="'doc(''../secret.xml'')'"/>`),
    `<xsl:include href="../secret.xsl"/>`,
    `<xsl:variable name="v" static="yes" select="doc('../secret.xml')"/>${main("{$v}")}`,
    transforming("'stylesheet-location': '../secret.xsl'"),
  ]) {
    assert.throws(() => run(declarations, confined), OUTSIDE);
  }
});

test("a nested transformation stays in the sandbox", () => {
  const nested = (inner: string): unknown =>
    run(`<xsl:param name="inner"/>${transforming("'stylesheet-text': string($inner)")}`, {
      ...confined,
      stylesheetParams: { inner: sheet(inner) },
    });
  assert.equal(nested(main(`{doc('${uri("lib/open.xml")}')}`)), "open");
  assert.throws(() => nested(main(`{doc('${uri("secret.xml")}')}`)), OUTSIDE);
  assert.throws(() => nested(`<xsl:include href="${uri("secret.xsl")}"/>`), OUTSIDE);
  assert.throws(() => nested(main("{js:Number(1)}")), { code: "FLNG0006" });
});

test("a stylesheet keeps the sandbox that it was compiled or loaded in", () => {
  const stylesheetText = sheet(main(`{doc('${uri("secret.xml")}')}`));
  assert.throws(() => transform({ stylesheetInternal: compile({ stylesheetText, sandbox: [] }) }), OUTSIDE);
  const sef = compile({ stylesheetText }).toSEF();
  assert.equal(serialize(transform({ stylesheetInternal: sef }).principalResult), "secret");
  const stylesheetInternal = compile({ stylesheetInternal: sef, sandbox: [] });
  assert.throws(() => transform({ stylesheetInternal }), OUTSIDE);
  assert.equal(serialize(transform({ stylesheetInternal, sandbox: [path("")] }).principalResult), "secret");
});

test("it reaches neither the network nor the environment", async () => {
  let requests = 0;
  const url = await start(path("lib"), () => ++requests === 0);
  const reading = (call: string): Promise<unknown> =>
    transform({ stylesheetText: sheet(main(call)), ...confined }, "async");
  await assert.rejects(reading(`{doc('${url}open.xml')}`), OUTSIDE);
  await assert.rejects(reading(`{ixsl:doc('${url}open.xml')}`), { code: "FLNG0006" });
  assert.equal(requests, 0);
  assert.equal(run(main("{count((environment-variable('PATH'), available-environment-variables()))}"), confined), "0");
});

test("nor JavaScript", () => {
  let calls = 0;
  flong.registerExtensionFunctions({ namespace: "urn:own", signatures: { call: { impl: () => ++calls } } });
  Object.assign(globalThis, { reached: () => ++calls });
  const stylesheetParams = { object: new URL("urn:a") };
  for (const body of [
    "{js:reached()}",
    `<xsl:value-of select="Q{urn:own}call()"/>`,
    "{ixsl:eval('reached()')}",
    "{ixsl:call(ixsl:window(), 'reached', [])}",
    `<xsl:evaluate xpath="'js:reached()'"/>`,
    `<ixsl:set-property name="reached" select="1" xsl:extension-element-prefixes="ixsl"/>`,
    "{$object?href}",
  ]) {
    assert.throws(() => run(`<xsl:param name="object"/>${main(body)}`, { sandbox: [], stylesheetParams }), {
      code: "FLNG0006",
      message: /the sandbox does not allow/,
    });
  }
  const update = main(`<xsl:result-document href="#a" method="ixsl:replace-content"/>`);
  assert.throws(
    () => run(update, { sandbox: [], masterDocument: { getElementById: () => ++calls } }),
    /method must be/,
  );
  const looking = "{function-available('js:reached')} {count(function-lookup(xs:QName('js:reached'), 0))}";
  assert.equal(run(main(looking), { sandbox: [] }), "false 0");
  assert.throws(() => XPath.evaluate("Q{urn:own}call()", null, { sandbox: [] }), { code: "FLNG0006" });
  assert.equal(calls, 0);
});

test("results go only under the folder of the principal one, and one that doesn't stops them all", () => {
  const writing = (href: string, options: TransformOptions = {}): unknown =>
    run(
      main(
        `<xsl:result-document href="sub/a.txt">a</xsl:result-document><xsl:result-document href="${href}">b</xsl:result-document>`,
      ),
      {
        sandbox: [path("")],
        baseOutputURI: uri("out/main.txt"),
        destination: "file",
        ...options,
      },
    );
  const refused = { code: "FLNG0021", message: OUTSIDE };
  const before = readdirSync(path("out"));
  for (const href of [
    "../new.txt",
    "up/new.txt",
    "dangling.txt",
    "winding.txt",
    "../out-too/new.txt",
    uri("new.txt"),
  ]) {
    assert.throws(() => writing(href), refused);
  }
  assert.throws(() => writing("../new.txt", { destination: "serialized" }), refused);
  assert.throws(() => writing(uri("new.txt"), { destination: "stdout", baseOutputURI: undefined }), refused);
  assert.deepEqual([readdirSync(path("out")), existsSync(path("new.txt"))], [before, false]);
  writing("up/out/b.txt");
  assert.match(readFileSync(path("out/b.txt"), "utf8"), /b$/);
});

test("by default no document loads an external entity or DTD", async () => {
  for (const text of [
    `<!DOCTYPE a [<!ENTITY e SYSTEM "${uri("secret.xml")}">]><a>&e;</a>`,
    `<!DOCTYPE a SYSTEM "${uri("secret.dtd")}"><a>&e;</a>`,
    `<!DOCTYPE a [<!ENTITY % p SYSTEM "${uri("secret.dtd")}">%p;]><a>&e;</a>`,
  ]) {
    const [file, params] = [write("lib/entity.txt", text), { text, uri: uri("lib/entity.txt") }];
    const ways: ((options: object) => unknown)[] = [
      (options) => run("", { sourceFileName: file, ...options }),
      (options) => run("", { sourceText: text, ...options }),
      (options) => XPath.evaluate("string(doc($uri))", null, { params, ...options }),
      (options) => XPath.evaluate("string(parse-xml($text))", null, { params, ...options }),
      async (options) => serialize(await getResource({ file, type: "xml", ...options }), { method: "text" }),
    ];
    for (const way of ways) {
      assert.equal(await way({ externalEntities: true }), "secret");
      await assert.rejects(async () => await way({}), { code: /^FODC000[26]$/ });
      await assert.rejects(async () => await way({ externalEntities: true, sandbox: [path("lib")] }), {
        code: /^FODC000[26]$/,
      });
    }
  }
});

test("a stylesheet module loads them, though not from outside the sandbox", () => {
  const stylesheetText = `<!DOCTYPE x [<!ENTITY e SYSTEM "${uri("secret.xml")}">]>${sheet(main("&e;"))}`;
  assert.equal(run("", { stylesheetText }), "<a>secret</a>");
  assert.throws(() => run("", { stylesheetText, sandbox: [] }), OUTSIDE);
});
