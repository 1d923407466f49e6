// Chromium, and what the tests ask of a page in it.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import jsQR from 'jsqr';
import { chromium } from 'playwright-core';
import { PNG } from 'pngjs';
import { describeWith, which } from '../../support/needs.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

/**
 * A suite with one browser. `body` is given `newTab(options)`, which opens a tab with cookies of its own. A test fails
 * if a page throws, breaks its content security policy, or asks anything of another host than loopback, where
 * wiki.test leads too.
 */
export function describeInBrowser(name, body) {
  describeWith({ tools: ['chromium'] }, name, () => {
    let browser;
    const faults = [];

    beforeAll(async () => {
      const args = [
        '--no-proxy-server',
        '--host-resolver-rules=MAP wiki.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
      ];
      // The headless shell is the same engine without the window, and takes about half the CPU.
      browser = await chromium.launch({ executablePath: which('chromium-headless-shell') ?? which('chromium'), args });
    });
    afterAll(() => browser?.close());
    afterEach(async () => {
      await Promise.all(browser.contexts().map((context) => context.close()));
      expect(faults.splice(0)).toEqual([]);
    });

    body(async (options = {}) => {
      const context = await browser.newContext({ locale: 'en-GB', ...options });
      context.on('weberror', (thrown) => faults.push(thrown.error().message));
      context.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && faults.push(line.text()));
      context.on('request', (request) => {
        if (/^https?:\/\/(?!127\.0\.0\.1:|localhost:|wiki\.test:)/.test(request.url())) faults.push(request.url());
      });
      return context.newPage();
    });
  });
}

/** What axe finds, by all its rules, and any need to scroll sideways. */
export async function flawsOf(page) {
  await page.evaluate(AXE);
  return page.evaluate(async () => {
    // Preloading fetches the style sheets again, which the wallet's and the pages' policy has no reason to allow.
    const { violations } = await globalThis.axe.run({ preload: false, resultTypes: ['violations'] });
    const { scrollWidth, clientWidth } = globalThis.document.documentElement;
    const found = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
    return scrollWidth > clientWidth ? [...found, 'scrolls sideways'] : found;
  });
}

/** The text of the QR code in a screenshot of the page. */
export async function scan(page) {
  const { data, width, height } = PNG.sync.read(await page.screenshot({ fullPage: true }));
  return jsQR(new Uint8ClampedArray(data), width, height)?.data;
}

export const button = (page, name) => page.getByRole('button', { name });
export const link = (page, name) => page.getByRole('link', { name });
export const heading = (page, name) => page.getByRole('heading', { level: 1, name }).waitFor();
export const shows = (page, text) => page.getByText(text).filter({ visible: true }).first().waitFor();
