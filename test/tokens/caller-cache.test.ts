// Tokens and the cookies of all sites share one cache, and a cached value must count only where it was verified.
import { outcome } from '../gate/support/http.js';
import { askAbout, BOARD, newVisitor, SCRIPT, startSites, WIKI } from '../sites/support/visitor.js';
import { gatewayFor } from '../support/gateway.js';
import { check, logIn } from '../support/login.js';

const gateway = gatewayFor(() => startSites());
let cookie, token;

const checkCookie = async (site, value) =>
  outcome(await askAbout(gateway, `${site}/`, { headers: { ...SCRIPT, cookie: `${cookie.key}=${value}` } }));
async function checkToken(value) {
  const { status, json } = await check(gateway, value, 'GET', '/');
  return status === 200 ? '200' : `${status} ${json.reason}`;
}

beforeAll(async () => {
  const visitor = newVisitor(gateway);
  await visitor.logIn(`${WIKI}/`);
  cookie = visitor.jar.getCookiesSync(WIKI).find(({ key }) => key.endsWith('lear_site'));
  token = (await logIn(gateway)).tokens.access_token;
});
beforeEach(async () =>
  expect([await checkCookie(WIKI, cookie.value), await checkToken(token)]).toEqual(['200', '200']),
);

test.each([
  ['cookie at another site', () => checkCookie(BOARD, cookie.value), '401 token_missing'],
  ['cookie as a token', () => checkToken(cookie.value), '401 token_invalid'],
  ['token as a cookie', () => checkCookie(WIKI, token), '401 token_missing'],
  ['cookie with another beginning', () => checkCookie(WIKI, `x${cookie.value}`), '401 token_missing'],
  ['token with another beginning', () => checkToken(`x${token}`), '401 token_invalid'],
])('a cached %s is refused', async (_, send, expected) => {
  expect(await send()).toBe(expected);
});
