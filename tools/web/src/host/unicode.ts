/** Character classes, legacy encodings and time zones, from JavaScript's own tables. */

/** Every character of some planes, in order. */
function charactersOf(planes: readonly number[]): string {
  const units = new Uint16Array(planes.length * 0x20000);
  let length = 0;
  for (const plane of planes) {
    for (let code = plane << 16; code < (plane + 1) << 16; code++) {
      if (plane > 0) units[length++] = 0xd7c0 + (code >> 10);
      if (plane > 0) units[length++] = 0xdc00 + (code & 0x3ff);
      else if (code < 0xd800 || code > 0xdfff) units[length++] = code;
    }
  }
  return new TextDecoder("utf-16le", { ignoreBOM: true }).decode(units.subarray(0, length));
}

const classes = new Map<string, number[]>();

/** The first and last code point of each range of a class that is written with `\p{…}`. */
export function characterRanges(pattern: string): number[] {
  let ranges = classes.get(pattern);
  if (ranges) return ranges;
  // The other planes are unassigned or for private use, which only the categories under C hold.
  const text = charactersOf(pattern.includes("=C") ? Array.from(Array(17).keys()) : [0, 1, 2, 3, 14]);
  const [inside, outside] = [new RegExp(pattern, "gu"), new RegExp(`(?!${pattern})[^]`, "gu")];
  classes.set(pattern, (ranges = []));
  for (let start; (start = inside.exec(text));) {
    outside.lastIndex = start.index;
    const end = (inside.lastIndex = outside.exec(text)?.index ?? text.length);
    ranges.push(
      start[0].codePointAt(0) ?? 0,
      Array.from(text.slice(Math.max(0, end - 2), end))
        .pop()
        ?.codePointAt(0) ?? 0,
    );
  }
  return ranges;
}

let cased: string | undefined;

/** As ranges, the characters that equal one from `first` to `last` when case is ignored. */
export function caseVariants(first: number, last: number): number[] {
  cased ??= charactersOf([0, 1]).replace(/\P{Changes_When_Casemapped}/gu, "");
  const range = new RegExp(`[\\u{${first.toString(16)}}-\\u{${last.toString(16)}}]`, "giu");
  return (cased.match(range) ?? []).flatMap((variant) => Array<number>(2).fill(variant.codePointAt(0) ?? 0));
}

export function encodingName(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** The encoding that a byte-order mark stands for, if there is one. */
export function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  return first === 0xef && second === 0xbb && third === 0xbf ? "utf-8" : undefined;
}

/** Throws if the bytes are malformed. */
export function decodeText(bytes: Uint8Array, encoding = "utf-8"): string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  // Some versions of Node take windows-1252 for Latin-1, except when they decode a stream.
  return decoder.encoding === "utf-8"
    ? decoder.decode(bytes)
    : decoder.decode(bytes, { stream: true }) + decoder.decode();
}

const encoders = new Map<string, Map<string, number[]>>();

/** JavaScript encodes only UTF-8, so the table comes from decoding every sequence of one or two bytes. */
function encoderFor(encoding: string): Map<string, number[]> {
  const [table, decoder] = [new Map<string, number[]>(), new TextDecoder(encoding)];
  const add = (...bytes: number[]): boolean => {
    const text = decoder.decode(Uint8Array.from(bytes), { stream: true }) + decoder.decode();
    const isCharacter = Array.from(text).length === 1 && text !== "\uFFFD";
    if (isCharacter && !table.has(text)) table.set(text, bytes);
    return isCharacter;
  };
  for (let lead = 0; lead < 0x100; lead++) {
    if (!add(lead) && lead > 0x80) for (let trail = 0x40; trail < 0xff; trail++) add(lead, trail);
  }
  encoders.set(encoding, table);
  return table;
}

/** The bytes of a text, or the first character that the encoding lacks. */
export function encodeText(text: string, encoding: string): Uint8Array | string {
  const table = encoders.get(encoding) ?? encoderFor(encoding);
  const bytes = [];
  for (const character of text) {
    const encoded = table.get(character);
    if (!encoded) return character;
    bytes.push(...encoded);
  }
  return Uint8Array.from(bytes);
}

/** The offset in minutes and the abbreviation that an IANA zone has at a time. Throws for an unknown zone. */
export function zoneAt(timeZone: string, seconds: number): [number, string] {
  const name = (locale: string, timeZoneName: "short" | "longOffset"): string => {
    const parts = new Intl.DateTimeFormat(locale, { timeZone, timeZoneName }).formatToParts(seconds * 1000);
    return parts.find((part) => part.type === "timeZoneName")?.value ?? "";
  };
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d+):(\d+)/.exec(name("en-US", "longOffset")) ?? [];
  // A locale has abbreviations only for the zones that its readers know.
  const names = ["en-US", "en-GB", "en-AU", "en-IN", "ja-JP"].map((locale) => name(locale, "short"));
  const offset = (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
  return [offset, names.find((it) => /^[A-Z]+$/.test(it)) ?? names[0] ?? ""];
}
