/** The package as a user gets it: packed, and installed in an empty folder. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";

import { build } from "vite";

import { launch, shows, start, visit } from "./chromium.js";
import { flong, sheet } from "./support.js";

/** In bytes, gzipped. It stops the module from growing: lower it as that shrinks towards the goal of 350 KB. */
const SIZE_LIMIT = 416_000;

const folder = mkdtempSync(join(tmpdir(), "flong-"));
after(() => rmSync(folder, { recursive: true }));
const inFolder = (command: string, ...args: string[]): string =>
  execFileSync(command, args, { cwd: folder, encoding: "utf8" }).trim();
const write = (name: string, content: string | Uint8Array): void => writeFileSync(join(folder, name), content);

write("package.json", '{ "type": "module" }');
inFolder("npm", "install", "--offline", "--no-audit", inFolder("npm", "pack", "--silent", resolve(".")));
write(
  "sum.sef",
  flong.compile({ stylesheetText: sheet('<xsl:template match="/"><p>{sum(//@n)}</p></xsl:template>') }).toSEF(),
);
const source = `sourceText: '<a n="1"><a n="2"/></a>'`;

test("the runtime's module stays small", () => {
  const size = gzipSync(readFileSync(join(folder, "node_modules/flong/dist/flong-runtime.wasm")), { level: 9 }).length;
  assert(size <= SIZE_LIMIT, `flong-runtime.wasm has grown to ${size} bytes`);
});

test("it runs in Node, and its declarations check", () => {
  const script = `import flong from "flong";
    console.log(flong.serialize(flong.transform({ stylesheetFileName: "sum.sef", ${source} }).principalResult));`;
  write("main.js", script);
  assert.equal(inFolder(process.execPath, "main.js"), "<p>3</p>");
  write("typed.ts", script);
  assert.equal(
    inFolder(
      process.execPath,
      resolve("node_modules/typescript/bin/tsc"),
      "--strict",
      "--noEmit",
      "--module",
      "nodenext",
      "typed.ts",
    ),
    "",
  );
});

test("it runs when bundled with Vite", async () => {
  write("index.html", '<!doctype html><link rel="icon" href="data:,"><script type="module" src="page.js"></script>');
  write(
    "page.js",
    `import { transform, XPath } from "flong";
    import stylesheetLocation from "./sum.sef?url&no-inline";
    await transform({ stylesheetLocation, ${source}, destination: "replaceBody" }, "async");
    document.body.append(XPath.evaluate("'×' || //p * 2", document));`,
  );
  await build({ root: folder, logLevel: "error" });
  await visit(await launch(), await start(join(folder, "dist")), (page) => shows(page, "body", "3×6"));
});
