// Rare requests to a site, each of which one condition alone decides.
import { isLoggedInByOtherTab } from '../../src/login/tabs.js';
import { isTopLevelNavigation } from '../../src/sites/fetch-metadata.js';
import { sanitizeReturnPath } from '../../src/sites/return-path.js';
import { gatewayFor } from '../support/gateway.js';
import { newVisitor, startSites, WIKI } from './support/visitor.js';

const gateway = gatewayFor(() => startSites());

async function callback(query) {
  const visitor = newVisitor(gateway);
  await visitor.request(`${WIKI}/_lear/login`);
  return visitor.request(`${WIKI}/_lear/callback?${query}`);
}

test('a callback without a code asks the gateway once more, and no more than once', async () => {
  expect((await callback('state=/')).headers.location).toContain('prompt=none');
  expect((await callback('state=none/')).status).toBe(403);
});

test("a browser's own code that is spent asks for a login, and blames no other browser", async () => {
  const visitor = newVisitor(gateway);
  const { location } = (await visitor.logIn(`${WIKI}/`, undefined, { stopAt: '/_lear/callback' })).headers;
  const before = newVisitor(gateway, visitor.jar.cloneSync());
  await visitor.request(location);
  const { status, text } = await before.request(location);
  expect([status, text]).toEqual([403, expect.not.stringContaining('another browser')]);
});

test("a tab that has its wallet's answer does not follow another tab", () => {
  const parts = { cookies: { getSiteLoginTime: () => Date.now() } };
  const record = { authorization: { clientId: WIKI, redirectUri: `${WIKI}/_lear/callback` }, expiresAt: Date.now() };
  expect(isLoggedInByOtherTab(parts, {}, { record })).toBe(true);
  expect(isLoggedInByOtherTab(parts, {}, { record: { ...record, outcome: { kind: 'accepted' } } })).toBe(false);
});

test("the gateway's outage is one at the site too", async () => {
  expect((await callback('state=/&error=temporarily_unavailable')).status).toBe(503);
});

test('a frame that takes HTML is not sent to the login', () => {
  expect(isTopLevelNavigation({ accept: 'text/html' })).toBe(true);
  expect(isTopLevelNavigation({ accept: 'text/html', 'sec-fetch-dest': 'iframe' })).toBe(false);
});

test('a return path is measured after it is percent-encoded', () => {
  expect([sanitizeReturnPath('/é'), sanitizeReturnPath(`/${'é'.repeat(1000)}`)]).toEqual(['/%C3%A9', '/']);
});
