/** Collations, from `Intl.Collator` or from the caller. */

export type Compare = (a: string, b: string) => number;

const UCA = "http://www.w3.org/2013/collation/UCA?";
const collators = new Map<string, Compare>();

/** The UCA collation with a URI that the module has written, with every parameter spelled out. */
export function standardCollation(uri: string): Compare | undefined {
  if (!uri.startsWith(UCA)) return undefined;
  const compare = collators.get(uri) ?? fromParameters(new URLSearchParams(uri.slice(UCA.length).replaceAll(";", "&")));
  collators.set(uri, compare);
  return compare;
}

function fromParameters(parameters: URLSearchParams): Compare {
  const isSet = (name: string): boolean => parameters.get(name) === "true";
  const strength = Number(parameters.get("strength"));
  const options: Intl.CollatorOptions = {
    sensitivity:
      strength === 1
        ? isSet("caseLevel")
          ? "case"
          : "base"
        : strength === 2 && !isSet("caseLevel")
          ? "accent"
          : "variant",
    ignorePunctuation: isSet("shifted"),
    numeric: isSet("numeric"),
    caseFirst: (parameters.get("caseFirst") || undefined) as "upper" | "lower" | undefined,
  };
  // Only Canadian French sorts accents backwards. English has the root order, where the default is the machine's.
  const language = isSet("backwards") ? "fr-CA" : parameters.get("lang") || "en";
  let collator: Intl.Collator;
  try {
    collator = new Intl.Collator([language, "en"], options);
  } catch {
    collator = new Intl.Collator("en", options);
  }
  if (strength < 5) return collator.compare;
  return (a, b) =>
    collator.compare(a, b) || Number(a.normalize() > b.normalize()) - Number(a.normalize() < b.normalize());
}

/** The place of each string in sorted order. Equal strings have one place. */
export function ranks(compare: Compare, texts: readonly string[]): number[] {
  const places = new Map<string, number>();
  let [place, previous] = [0, ""];
  for (const text of [...new Set(texts)].sort(compare)) {
    if (compare(previous, text) !== 0) place++;
    places.set((previous = text), place);
  }
  return texts.map((text) => places.get(text) ?? 0);
}

/** JavaScript has no sort keys, so each new string is given one between those of its neighbours so far. */
const keyed = new Map<Compare, { text: string; key: number[] }[]>();

export function forgetSortKeys(): void {
  keyed.clear();
}

export function sortKey(compare: Compare, text: string): Uint8Array {
  const known = keyed.get(compare) ?? [];
  keyed.set(compare, known);
  let [low, high] = [0, known.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compare(known[middle]?.text ?? "", text) < 0) low = middle + 1;
    else high = middle;
  }
  let entry = known[low];
  if (!entry || compare(entry.text, text) !== 0) {
    entry = { text, key: between(known[low - 1]?.key, entry?.key) };
    known.splice(low, 0, entry);
  }
  return Uint8Array.from(entry.key.flatMap((digit) => [digit >>> 24, digit >>> 16, digit >>> 8, digit]));
}

/** A fraction in base 2³² between two others. Small steps keep keys short when strings come in order. */
function between(low: number[] | undefined, high: number[] | undefined): number[] {
  if (!low && !high) return [2 ** 31];
  const key = [];
  for (let at = 0; ; at++) {
    const [floor, ceiling] = [low?.[at] ?? 0, high ? (high[at] ?? 0) : 2 ** 32];
    const step = Math.min(2 ** 16, Math.floor((ceiling - floor) / 2));
    if (step > 0) return [...key, low ? floor + step : ceiling - step];
    key.push(floor);
    if (ceiling > floor) high = undefined;
  }
}
