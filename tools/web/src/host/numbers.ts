/** The numerical routines that the modules borrow rather than carry. */

const { acos, asin, atan, atan2, cos, exp, log, log10, sin, tan } = Math;

/** As in IEEE 754, where JavaScript has NaN for these bases. */
function pow(base: number, exponent: number): number {
  return base === 1 || (base === -1 && Math.abs(exponent) === Infinity) ? 1 : base ** exponent;
}

/** By the names under which `wasm/bridge/src/math.rs` imports them. */
export const MATH = Object.fromEntries(
  Object.entries({ acos, asin, atan, atan2, cos, exp, log, log10, pow, sin, tan }).map(([name, it]) => [
    `math_${name}`,
    it,
  ]),
);

const SPECIAL = new Map(Object.entries({ INF: Infinity, "+INF": Infinity, "-INF": -Infinity, NaN }));
const NUMERAL = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;

/** The next power of two after the largest float, which stands for infinity in rounding. */
const BEYOND_FLOATS = 2 ** 128;

/** Any point halfway between two floats is a whole number of these. */
const LEAST_HALF = 150;

/** The value of a lexical form of `xs:double` or `xs:float`, or nothing if the text is not one. */
export function readNumber(text: string, isSingle: boolean): number | undefined {
  const [numeral, whole = "", fraction = "", exponent = "0"] = NUMERAL.exec(text) ?? [];
  if (numeral === undefined) return SPECIAL.get(text);
  const double = Number(numeral);
  if (!isSingle) return double;
  // Rounding twice is wrong only where the first lands halfway between two floats. There the digits decide.
  const size = Math.abs(double);
  const [below, above] = [Math.fround(size * (1 - Number.EPSILON)), Math.fround(size * (1 + Number.EPSILON))];
  if (below === above || size !== (below + Math.min(above, BEYOND_FLOATS)) / 2) return Math.fround(double);
  const power = Number(exponent) - fraction.length;
  const exact = (BigInt(whole + fraction) << BigInt(LEAST_HALF)) * 10n ** BigInt(Math.max(power, 0));
  const halfway = BigInt(size * 2 ** LEAST_HALF) * 10n ** BigInt(Math.max(-power, 0));
  return exact === halfway ? Math.fround(double) : Math.sign(double) * (exact < halfway ? below : above);
}
