/** The file system, in Node. Nothing is imported, so that bundlers find nothing to miss. */

import type * as Fs from "node:fs";
import type * as Path from "node:path";
import type * as Url from "node:url";

import { asXError, usageError, XError } from "../error.js";

const MOST_LINKS = 40;

const node = (globalThis as { process?: Partial<NodeJS.Process> }).process;

export const isNode = node?.getBuiltinModule !== undefined;

function builtins(): { fs: typeof Fs; path: typeof Path; url: typeof Url } {
  const get = node?.getBuiltinModule;
  if (!get) throw usageError("files can be used only in Node 20.16 or later");
  return { fs: get("node:fs"), path: get("node:path"), url: get("node:url") };
}

export function fileUri(path: string): string {
  return builtins().url.pathToFileURL(path).href;
}

export function readFile(uri: string): Uint8Array {
  const { fs, url } = builtins();
  return fs.readFileSync(url.fileURLToPath(uri));
}

/** The URIs of the files in a folder, sorted. */
export function listFiles(folder: string, recursive: boolean): string[] {
  const { fs, url } = builtins();
  const entries = fs.readdirSync(url.fileURLToPath(folder), { recursive, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map((entry) => fileUri(`${entry.parentPath}/${entry.name}`))
    .sort();
}

/** Where a file's URI leads, after its symbolic links. The file, and its folders, need not exist. */
export function realUri(uri: string): string {
  return fileUri(realPath(builtins().url.fileURLToPath(uri)));
}

function realPath(file: string, links = { left: MOST_LINKS }): string {
  const { fs, path } = builtins();
  try {
    return fs.realpathSync.native(file);
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code !== "ENOENT" || path.dirname(file) === file) throw thrown;
  }
  const folder = realPath(path.dirname(file), links);
  const real = path.join(folder, path.basename(file));
  if (!fs.lstatSync(real, { throwIfNoEntry: false })?.isSymbolicLink()) return real;
  if (links.left-- === 0) throw new Error("its symbolic links lead in a circle");
  // Joining would drop a `..` before the link in front of it has been followed.
  const target = fs.readlinkSync(real);
  return realPath(path.isAbsolute(target) ? target : folder + path.sep + target, links);
}

/** Writes a file whole or not at all. A symbolic link is followed, and a device or a pipe is written in place. */
export function writeFile(uri: string, bytes: Uint8Array): void {
  const { fs, url } = builtins();
  try {
    const file = url.fileURLToPath(uri);
    const old = fs.statSync(file, { throwIfNoEntry: false });
    if (old && !old.isFile()) return fs.writeFileSync(file, bytes);
    if (old) fs.accessSync(file, fs.constants.W_OK);
    replace(realPath(file), bytes, old?.mode);
  } catch (cause) {
    throw new XError(`cannot write ${uri}: ${asXError(cause).message}`, "FLNG0021", { cause });
  }
}

function replace(file: string, bytes: Uint8Array, mode: number | undefined): void {
  const { fs, path } = builtins();
  const draft = path.join(path.dirname(file), `.flong-${crypto.randomUUID()}`);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  try {
    fs.writeFileSync(draft, bytes, { flag: "wx", mode });
    if (mode !== undefined) fs.chmodSync(draft, mode);
    fs.renameSync(draft, file);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

export function writeStandardOutput(bytes: Uint8Array): void {
  if (!node?.stdout) throw usageError("the destination stdout can be used only in Node");
  node.stdout.write(bytes);
}
