/** Starts the stylesheet, which does everything else. */

import { transform } from "flong";

await transform({ stylesheetLocation: "knights-tour.sef" }, "async");
