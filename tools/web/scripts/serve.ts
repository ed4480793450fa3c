/** Serves the playground and the examples, on PORT or else 8080. */

import { serve } from "./server.js";

const { url } = await serve("site", Number(process.env.PORT ?? 8080));
console.log(`The playground is at ${url}`);
