/** Turns DOM events into invocations in the modes `ixsl:onEVENT`. */

import { fromJs } from "../convert.js";
import { XdmArray } from "../core/items.js";
import { IXSL } from "../extensions.js";
import type { Receiver } from "../results.js";
import type { Session } from "../session.js";

/** Listens on the page and its window for the events with these names, until the session is stopped. */
export function listen(session: Session, names: readonly string[], receiver: Receiver): void {
  const page = session.page as Partial<Document> | undefined;
  if (!page?.addEventListener) return;
  for (const name of names) {
    const on = (
      target: Partial<EventTarget> | null | undefined,
      capture: boolean,
      accepts: (event: Event) => boolean,
    ): void => {
      const listener = (event: Event): void => {
        if (accepts(event) && !session.signal.aborted) handle(session, event, receiver);
      };
      target?.addEventListener?.(name, listener, { capture, passive: false });
      session.signal.addEventListener("abort", () => target?.removeEventListener?.(name, listener, { capture }));
    };
    // An event that does not bubble passes the document only on its way down.
    on(page, false, (event) => event.bubbles);
    on(page, true, (event) => !event.bubbles);
    on(page.defaultView, false, (event) => event.target === page.defaultView);
  }
}

function handle(session: Session, event: Event, receiver: Receiver): void {
  const [mode, outer] = [`Q{${IXSL}}on${event.type}`, session.event];
  session.event = event;
  try {
    session.reenter(() => {
      const target = fromJs(event.target, "strong");
      // Where no rule matches, the mode tries the parent, which is right only for an event that bubbles.
      if (!event.bubbles && !session.call("hasRule", mode, target).flag()) return;
      const entry = [undefined, undefined, mode, new XdmArray([target]), undefined];
      receiver.receive(session.call("run", ...entry, undefined, undefined, "raw"), false);
    });
  } catch (thrown) {
    session.report(thrown);
  } finally {
    session.event = outer;
  }
}
