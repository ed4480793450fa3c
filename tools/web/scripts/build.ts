/**
 * Builds `dist`, the package, and `site`, the playground and the examples.
 *
 * `cargo xtask web` runs it with FLONG_WASM naming the folder of the WebAssembly modules. Without that, the modules
 * already in `dist` are kept.
 */

import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";

import { build } from "esbuild";

import { shrink, strip } from "./shrink.js";

const MODULES = ["runtime", "compiler"];
const EXAMPLES = ["knights-tour", "table", "feed"];

function runTool(script: string, args: string[]): void {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve(script), ...args], { stdio: "inherit" });
}

function optimize(name: string): void {
  const output = `dist/flong-${name}.wasm`;
  const input = process.env.FLONG_WASM && `${process.env.FLONG_WASM}/flong_wasm_${name}.wasm`;
  if (!input && !existsSync(output)) throw new Error(`${output} is missing: run \`cargo xtask web\``);
  if (input && (!existsSync(output) || statSync(input).mtimeMs > statSync(output).mtimeMs)) {
    // Optimizing is slow, and the size of the compiler matters less.
    writeFileSync(output, (name === "runtime" ? shrink : strip)(readFileSync(input)));
  }
  console.log(`${output}: ${gzipSync(readFileSync(output), { level: 9 }).length} bytes gzipped`);
}

async function buildPackage(): Promise<void> {
  mkdirSync("dist", { recursive: true });
  MODULES.forEach(optimize);
  const common = { bundle: true, target: "es2022" };
  await build({ ...common, entryPoints: ["src/index.ts"], outfile: "dist/flong.js", format: "esm" });
  // A classic script has no `import.meta`, and knows its own URL only while it first runs.
  await build({
    ...common,
    entryPoints: ["src/polyfill.ts"],
    outfile: "dist/polyfill.js",
    minify: true,
    define: { "import.meta.url": "scriptUrl" },
    banner: { js: "((scriptUrl) => {" },
    footer: { js: "})(document.currentScript.src);" },
  });
  for (const licence of ["LICENSE-MIT", "LICENSE-APACHE"]) cpSync(`../../${licence}`, `dist/${licence}`);
  runTool("typescript/bin/tsc", ["-p", "tsconfig.types.json"]);
}

async function buildSite(): Promise<void> {
  rmSync("site", { recursive: true, force: true });
  const filter = (path: string): boolean => !/\.ts$|types$/.test(path);
  cpSync("dist", "site/flong", { recursive: true, filter });
  cpSync("playground", "site", { recursive: true, filter });
  cpSync("examples", "site/examples", { recursive: true, filter });
  const bundle = (entry: string, outfile: string, library: string): Promise<unknown> =>
    build({
      entryPoints: [entry],
      outfile,
      bundle: true,
      minify: true,
      format: "esm",
      plugins: [
        {
          name: "library",
          setup: (it) => it.onResolve({ filter: /^flong$/ }, () => ({ path: library, external: true })),
        },
      ],
    });
  await Promise.all(
    ["main", "worker"].map((name) => bundle(`playground/${name}.ts`, `site/${name}.js`, "./flong/flong.js")),
  );
  const flong = (await import(pathToFileURL("dist/flong.js").href)) as typeof import("flong");
  for (const name of EXAMPLES) {
    const folder = `site/examples/${name}`;
    if (existsSync(`examples/${name}/main.ts`))
      await bundle(`examples/${name}/main.ts`, `${folder}/main.js`, "../../flong/flong.js");
    const sheet = flong.compile({ stylesheetFileName: `${folder}/${name}.xsl` });
    writeFileSync(`${folder}/${name}.sef`, sheet.toSEF({ location: pathToFileURL(`${folder}/${name}.sef`).href }));
  }
}

await buildPackage();
await buildSite();
