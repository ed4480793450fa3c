/** Calls between a stylesheet and JavaScript. */

import assert from "node:assert/strict";
import { test } from "node:test";

import { flong, main, run, sheet } from "./support.js";

test("js: functions are bound while running", () => {
  const stylesheetInternal = flong.compile({
    stylesheetText: sheet(main("{if (function-available('js:late')) then js:late(2, ('a', 'b')) else 'none'}")),
  });
  const result = (): unknown =>
    flong.transform({ stylesheetInternal, destination: "serialized", outputProperties: { method: "text" } })
      .principalResult;
  assert.equal(result(), "none");
  Object.assign(globalThis, { late: (...args: unknown[]) => JSON.stringify(args) });
  assert.equal(result(), '[2,["a","b"]]');
  assert.equal(
    run(main("{for-each((1.5, 2.5), js:Math.floor#1)} {function-lookup(xs:QName('js:parseInt'), 1)('7px')}")),
    "1 2 7",
  );
  assert.throws(() => run(main("{js:missing()}")), { code: "XTDE1425", xsltLineNr: 2 });
});

test("calls are never dropped, repeated or hoisted", () => {
  let calls: string[] = [];
  Object.assign(globalThis, { note: (name: string) => calls.push(name) });
  const declarations = `<xsl:function name="f:note"><xsl:param name="name"/><xsl:sequence select="js:note($name)"/></xsl:function>
    ${main(`<xsl:variable name="unused" select="js:note('unused')"/>
      <xsl:variable name="once" select="f:note('once')"/>
      <xsl:for-each select="1 to 3">{$once + f:note('loop')}</xsl:for-each>
      <xsl:sequence select="js:note('dated')[current-date() lt xs:date('2000-01-01')], js:note('false')[false()]"/>`)}`;
  for (const optimize of [true, false]) {
    calls = [];
    assert.equal(run(declarations, { optimize }), "567");
    assert.deepEqual(calls, ["unused", "once", "loop", "loop", "loop", "dated", "false"]);
  }
});

test("objects are read as maps, and come back as themselves", () => {
  const object = { size: 2, inner: { list: [1, [2, 3]] }, "a.b": "dotted" };
  Object.assign(globalThis, { object: () => object, isObject: (it: unknown) => it === object });
  const reads =
    "$o?size, $o('inner')?list[2]?2, map:keys($o), js:isObject($o), ixsl:get($o, '`a.b`'), ixsl:contains($o, 'inner.none')";
  assert.equal(
    run(main(`<xsl:variable name="o" select="js:object()"/>{${reads}}`)),
    "2 3 size inner a.b true dotted false",
  );
  assert.equal(
    run(
      main(
        "{ixsl:call(ixsl:json-parse('[1, 2]'), 'map', [function($n) { $n * 10 }])} {ixsl:eval('6 * 7')} {ixsl:new('URL', ['a:b'])?protocol}",
      ),
    ),
    "10 20 42 a:",
  );
});

test("an exception can be caught, or else is the error's cause", () => {
  const cause = new RangeError("too far");
  Object.assign(globalThis, { fail: () => assert.fail(cause) });
  assert.equal(run(main("<xsl:try>{js:fail()}<xsl:catch>{$err:description}</xsl:catch></xsl:try>")), "too far");
  assert.throws(() => run(main("{js:fail()}")), { code: "FLNG0003", cause, xsltLineNr: 2 });
});

test("registered functions convert by their signatures", () => {
  const stylesheetInternal = flong.compile({
    stylesheetText: sheet(
      `<xsl:template match="/">{f:squares(//@n) ! (., . instance of xs:integer)} {function-available('f:squares', 2)}</xsl:template>`,
    ),
    extensionNamespaces: ["urn:f"],
  });
  function* impl(numbers: Iterable<number>): Iterable<number> {
    for (const number of numbers) yield number * number;
  }
  flong.registerExtensionFunctions({
    namespace: "urn:f",
    signatures: { squares: { as: "xs:integer*", param: ["xs:integer*"], impl } },
  });
  const options = {
    sourceText: "<a n='2'><a n='3'/></a>",
    destination: "serialized",
    outputProperties: { method: "text" },
  } as const;
  assert.equal(flong.transform({ stylesheetInternal, ...options }).principalResult, "4 true 9 true false");
});

test("promises chain, combine and fail", async () => {
  const outcomes = {
    "ixsl:sleep(1) => ixsl:then(function() { ixsl:resolve(1) }) => ixsl:then(function($n) { $n + 1 })": "2",
    "ixsl:all((ixsl:resolve(1), js:Promise.resolve('a')))": '[1,"a"]',
    "ixsl:race((ixsl:sleep(50), ixsl:resolve('quick')))": '"quick"',
    "ixsl:any((ixsl:reject('no'), ixsl:resolve('yes')))": '"yes"',
    "ixsl:all-settled(ixsl:reject('no'))": '[{"status":"rejected","reason":"no"}]',
    "ixsl:resolve(0) => ixsl:then(function($n) { 1 idiv $n }) => ixsl:catch(function($e) { local-name-from-QName($e?code) })":
      '"FOAR0001"',
    "ixsl:reject('no') => ixsl:finally(function() { 1 })": 'failed "no"',
    "ixsl:doc('urn:xml') => ixsl:then(function($d) { $d is doc('urn:xml') and ixsl:doc-fetched('urn:xml') })": "true",
    "ixsl:json-doc('urn:json')": "[1]",
    "ixsl:all((ixsl:unparsed-text('urn:text'), ixsl:unparsed-text-lines('urn:text')))": '["a\\nb",["a","b"]]',
    "ixsl:transform(map { 'stylesheet-location': 'urn:xsl', 'initial-template': QName('', 't') }) => ixsl:then(function($r) { string($r?output) })":
      '"inner"',
  };
  const textResourcePool = {
    "urn:xml": "<a/>",
    "urn:json": "[1]",
    "urn:text": "a\nb",
    "urn:xsl": sheet('<xsl:template name="t">inner</xsl:template>'),
  };
  for (const [select, expected] of Object.entries(outcomes)) {
    const handler = (prefix: string): string => `function($it) { js:settle('${prefix}' || js:JSON.stringify($it)) }`;
    const outcome = await new Promise((settle, onError) => {
      Object.assign(globalThis, { settle });
      run(
        main(`<ixsl:promise select="${select}" on-completion="${handler("")}" on-failure="${handler("failed ")}"/>`),
        { textResourcePool, onError },
      );
    });
    assert.equal(outcome, expected, select);
  }
});

test("mistakes in ixsl: are static errors", () => {
  assert.throws(() => run(main("{ixsl:pgae()}")), { code: "XPST0017", hint: "did you mean page?" });
  assert.throws(() => run(main("<ixsl:set-style nmae='a'/>")), { code: /XTSE00[19]0/ });
  assert.throws(() => run(main("<ixsl:schedule-action/>")), /must hold one xsl:call-template/);
});
