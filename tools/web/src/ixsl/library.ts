/** The `ixsl:` functions by local name. The compiler makes each `ixsl:` instruction a call of one of them too. */

import type { Implementation } from "../extensions.js";
import { deferredFunctions } from "./deferred.js";
import { objectFunctions } from "./objects.js";
import { pageFunctions } from "./page.js";

export function ixslFunction(local: string): Implementation | undefined {
  return [pageFunctions, objectFunctions, deferredFunctions].find((table) => Object.hasOwn(table, local))?.[local];
}
