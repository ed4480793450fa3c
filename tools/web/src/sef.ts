/** Tells a SEF from source, reads its header, and transcodes a JSON one, so that a module needs only one decoder. */

import { Bytes } from "./core/wire.js";
import { XError } from "./error.js";
import { utf8 } from "./host/system.js";
import { markedEncoding } from "./host/unicode.js";

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s,:[\]{}"]+/g;

/** The parts of a SEF that are decoded after its tables, and so are wrapped as binary values. */
const PARTS = ['"features"', '"contexts"', '"stylesheet"'];

const CONSTANTS: Record<string, number> = { null: 0xc0, false: 0xc2, true: 0xc3 };

/** Where the features are in a MessagePack SEF: after its format, a version below 128 and a binary value's marker. */
const FEATURES_AT = 13;

/** The features of each transcoded SEF, in which they have no fixed place. */
const transcodedFeatures = new WeakMap<Uint8Array, unknown>();

/** What a SEF needs of its runtime. If its header is damaged, the module that is given it says so. */
export function featuresOf(sef: Uint8Array): string[] {
  const listed = transcodedFeatures.get(sef);
  if (Array.isArray(listed)) return listed.map(String);
  if (sef[FEATURES_AT - 1] !== 0xc4) return [];
  // The markers of an array and of its short strings are not ASCII, and the names are.
  const list = sef.subarray(FEATURES_AT + 1, FEATURES_AT + 1 + (sef[FEATURES_AT] ?? 0));
  return String.fromCharCode(...list).match(/[!-~]+/g) ?? [];
}

/** The SEF as the modules read it, or nothing if the content is not meant as one. */
export function asMessagePack(content: Uint8Array | string): Uint8Array | undefined {
  if (typeof content !== "string" && content[0] === 0x97) return content;
  const text = (end?: number): string =>
    typeof content === "string"
      ? content.slice(0, end)
      : new TextDecoder(markedEncoding(content)).decode(content.subarray(0, end));
  const start = text(400);
  const isJson = start.trimStart().startsWith("{");
  if (start.includes("http://ns.saxonica.com/xslt/export") || (isJson && /"N":\s*"package"/.test(start))) {
    throw new XError("this is a Saxon export file: recompile the source with `flong compile`", "FLNG0001");
  }
  return isJson ? transcode(text().trim()) : undefined;
}

/** Works on the text rather than on parsed values, since a SEF may hold integers that a double can't. */
function transcode(json: string): Uint8Array {
  let features: unknown;
  try {
    ({ features } = JSON.parse(json) as { features?: unknown });
  } catch (cause) {
    throw new XError(`the SEF is damaged: ${(cause as Error).message}`, "FLNG0001", { cause });
  }
  const out = new Bytes();
  /** Writes a marker and a 32-bit count, and gives the count's offset. */
  const header = (marker: number, count = 0): number => {
    out.byte(marker);
    const at = out.extend(4);
    out.view.setUint32(at, count);
    return at;
  };
  const open: { at: number; members: number; wrapper: number | undefined }[] = [];
  let previous = "";
  for (const [token] of json.matchAll(TOKEN)) {
    const container = open.at(-1);
    if (container && (token === "]" || token === "}")) {
      out.view.setUint32(container.at, token === "]" ? container.members : container.members / 2);
      if (container.wrapper !== undefined) out.view.setUint32(container.wrapper, out.length - container.wrapper - 4);
      open.pop();
      continue;
    }
    if (container) container.members++;
    if (token === "[" || token === "{") {
      const wrapper = open.length === 1 && PARTS.includes(previous) ? header(0xc6) : undefined;
      open.push({ at: header(token === "[" ? 0xdd : 0xdf), members: 0, wrapper });
    } else if (token.startsWith('"')) {
      const text = utf8(token.includes("\\") ? (JSON.parse(token) as string) : token.slice(1, -1));
      header(0xdb, text.length);
      out.append(text);
    } else {
      writeScalar(token, out);
    }
    previous = token;
  }
  const sef = out.finish();
  transcodedFeatures.set(sef, features);
  return sef;
}

function writeScalar(token: string, out: Bytes): void {
  const constant = /^\d\d?$/.test(token) ? Number(token) : CONSTANTS[token];
  if (constant !== undefined) return out.byte(constant);
  const isInteger = /^-?\d+$/.test(token) && BigInt.asIntN(64, BigInt(token)) === BigInt(token);
  out.byte(isInteger ? 0xd3 : 0xcb);
  const at = out.extend(8);
  if (isInteger) out.view.setBigInt64(at, BigInt(token));
  else out.view.setFloat64(at, Number(token));
}
