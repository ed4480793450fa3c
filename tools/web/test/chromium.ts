/** Headless Chromium, with the built site and the tests' own files served under the strict content security policy. */

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";

import { type Browser, chromium, type Page } from "playwright-core";

import { type Route, serve } from "../scripts/server.js";

function executable(): string {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  return process.env.CHROMIUM ?? candidates.find(existsSync) ?? assert.fail("install chromium, or set CHROMIUM");
}

/** Native XSLT is off, as it will be for everyone. */
export async function launch(): Promise<Browser> {
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-blink-features=XSLT"];
  const browser = await chromium.launch({ executablePath: executable(), args });
  after(() => browser.close());
  return browser;
}

export async function start(folder: string, route?: Route): Promise<string> {
  const { server, url } = await serve(folder, 0, route);
  after(() => server.close().closeAllConnections());
  return url;
}

/** Uses a page, and fails if it logs an error or breaks its policy. With SCREENSHOTS, a folder, it is pictured there. */
export async function visit(
  browser: Browser,
  url: string,
  use: (page: Page, errors: string[]) => Promise<void>,
): Promise<void> {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  const errors: string[] = [];
  page.setDefaultTimeout(Number(process.env.TIMEOUT ?? 30_000));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => void (message.type() === "error" && errors.push(message.text())));
  try {
    await page.goto(url);
    await use(page, errors);
  } finally {
    const name = new URL(url).pathname.replace(/\W+/g, "-");
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `page${name}.png`) });
    await page.close();
    assert.deepEqual(errors, []);
  }
}

/** Waits until an element has this text. */
export async function shows(page: Page, selector: string, text: string | RegExp): Promise<void> {
  await page.locator(selector, { hasText: text }).first().waitFor({ state: "attached" });
}
