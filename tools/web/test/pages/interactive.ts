/** Starts the interactive stylesheet, synchronously. */

import flong, { type XError } from "flong";

let primings = 0;
Object.assign(window, { prime: () => ++primings });
const onError = (error: XError): string => (document.title = error.code);
const running = flong.transform({ stylesheetLocation: "interactive.sef", sourceText: "<source/>", onError });
Object.assign(window, { running });
