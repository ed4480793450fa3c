/** Orders the functions of a WebAssembly module so that gzip, which looks back only 32 KB, finds what they share. */

const CODE_SECTION = 10;
const WINDOW = 28_000;

/** The length of the runs of bytes by which functions are compared. */
const RUN = 7;

/** A run that more functions than this have is likely to be near in any order. */
const MOST_SHARERS = 60;

interface Candidate {
  index: number;
  size: number;
  runs: string[];
  /** How much of it is in the window. A run counts for more if few functions have it. */
  score: number;
}

/** The bodies of the functions that a module defines. */
export function bodiesOf(module: Uint8Array): Uint8Array[] {
  let at = 8;
  const number = (): number => {
    const byte = module[at++] ?? 0;
    return byte < 128 ? byte : byte - 128 + 128 * number();
  };
  const counted = (): Uint8Array => {
    const length = number();
    return module.subarray(at, (at += length));
  };
  while (at < module.length && module[at++] !== CODE_SECTION) counted();
  number();
  return Array.from({ length: number() }, counted);
}

function runsOf(body: Uint8Array): string[] {
  const text = Buffer.from(body).toString("latin1");
  return [...new Set(Array.from({ length: text.length - RUN + 1 }, (_, at) => text.slice(at, at + RUN)))];
}

/** The indices of the bodies. Each is that of the one with most in common with those just before it. */
export function orderBySimilarity(bodies: Uint8Array[]): number[] {
  const left = new Set(bodies.map((body, index) => ({ index, size: body.length, runs: runsOf(body), score: 0 })));
  const tallies = new Map<string, { sharers: Candidate[]; inWindow: number }>();
  for (const candidate of left) {
    for (const run of candidate.runs) {
      if (!tallies.has(run)) tallies.set(run, { sharers: [], inWindow: 0 });
      tallies.get(run)?.sharers.push(candidate);
    }
  }
  const order: Candidate[] = [];
  let [oldest, length] = [0, 0];
  const move = ({ runs, size }: Candidate, change: 1 | -1): void => {
    length += change * size;
    for (const tally of runs.flatMap((run) => tallies.get(run) ?? [])) {
      const { sharers, inWindow } = tally;
      tally.inWindow += change;
      if (Math.min(inWindow, tally.inWindow) > 0 || sharers.length > MOST_SHARERS) continue;
      for (const sharer of sharers) sharer.score += change / Math.sqrt(sharers.length);
    }
  };
  const merit = ({ score, size }: Candidate): number => score / (size + 20);
  while (left.size > 0) {
    const next = [...left].reduce((best, other) => (merit(other) > merit(best) ? other : best));
    left.delete(next);
    order.push(next);
    move(next, 1);
    while (length > WINDOW && oldest < order.length - 1) move(order[oldest++] as Candidate, -1);
  }
  return order.map(({ index }) => index);
}
