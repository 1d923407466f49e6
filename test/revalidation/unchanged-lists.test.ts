// What it costs to fetch a status list that has not changed, and what must still be noticed about such a list.
import { jest } from '@jest/globals';
import { StatusListReader } from '../../src/credential/status/reader.js';
import { signJws } from '../../src/jws/compact.js';
import { closing, crlServer, gateSays, OPEN_GATE, untilGateSays } from '../session/support.js';
import { testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { pki, statusServer } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { decode } from '../support/wallet.js';

const open = closing();
afterEach(() => jest.restoreAllMocks());

const LONG_AGO = 'Wed, 01 Jan 2025 00:00:00 GMT';

/** Logs in with a list whose server sends `served.headers`, and answers 304 to a request that repeats one of them. */
async function start(headers, { signer, claims } = {}) {
  const status = await open(statusServer({ format: 'token', ...(signer && { signer }) }));
  const trust = { revocationRefreshSeconds: 1 };
  const gateway = await open(testGateway({ gate: OPEN_GATE, trust, session: { accessTokenSeconds: 3600 } }));
  const signed = decode(status.list.sign());
  const body = signJws(signed.header, { ...signed.claims, ...claims }, (signer ?? (await pki()).seal).privateKey);
  const served = { headers, body, statuses: [] };
  status.answerWith((req, res) => {
    const condition = req.headers['if-none-match'] ?? req.headers['if-modified-since'];
    const code = Object.values(served.headers).includes(condition) ? 304 : 200;
    served.statuses.push(code);
    res.writeHead(code, served.headers).end(code === 200 ? served.body : undefined);
  });
  const login = await logIn(gateway, { mandate: await status.mandate() });
  async function checkAfter(seconds) {
    gateway.skip(seconds);
    return gateSays(gateway, login);
  }
  function revoke(newHeaders) {
    login.mandate.revoke();
    Object.assign(served, { body: status.list.sign(), headers: newHeaders });
  }
  return { gateway, login, served, checkAfter, revoke, status };
}

test.each([
  ['an ETag', { etag: '"1"' }, { etag: '"2"' }, 304],
  ['a Last-Modified date', { 'last-modified': LONG_AGO }, { 'last-modified': 'Thu, 02 Jan 2025 00:00:00 GMT' }, 304],
  ['no validator', {}, {}, 200],
  ['a malformed ETag', { etag: 'unquoted' }, { etag: 'unquoted' }, 200],
])('a list with %s costs no signature check until it changes', async (_, headers, changedHeaders, code) => {
  const { gateway, login, served, checkAfter, revoke } = await start(headers);
  const signatureChecks = jest.spyOn(StatusListReader.prototype, 'verifySignature');
  for (const count of [2, 3]) {
    expect(await checkAfter(61)).toBe('200');
    await eventually(() => expect(served.statuses).toHaveLength(count));
  }
  expect([served.statuses, signatureChecks.mock.calls.length]).toEqual([[200, code, code], 0]);
  revoke(changedHeaders);
  gateway.skip(61);
  await untilGateSays(gateway, login, '401 credential_revoked');
  expect(signatureChecks).toHaveBeenCalledTimes(1);
});

test('a list that changes twice within one second of Last-Modified is downloaded again', async () => {
  const headers = { 'last-modified': new Date().toUTCString(), etag: '"derived-from-the-date"' };
  const { gateway, login, revoke } = await start(headers);
  revoke(headers);
  gateway.skip(61);
  await untilGateSays(gateway, login, '401 credential_revoked');
});

test('an ETag that never changes hides a revocation for ten minutes at most', async () => {
  const { gateway, login, checkAfter, revoke } = await start({ etag: '"stuck"' });
  revoke({ etag: '"stuck"' });
  expect(await checkAfter(540)).toBe('200');
  gateway.skip(61);
  await untilGateSays(gateway, login, '401 credential_revoked');
});

test('a validator is not sent to the new target of a redirect', async () => {
  const { gateway, login, status } = await start({ etag: '"1"' });
  login.mandate.revoke();
  status.answerWith((req, res) => {
    if (req.url !== '/moved') res.writeHead(302, { location: '/moved' }).end();
    else if (req.headers['if-none-match']) res.writeHead(304).end();
    else res.end(status.list.sign());
  });
  gateway.skip(61);
  await untilGateSays(gateway, login, '401 credential_revoked');
});

test('an unchanged list still expires', async () => {
  const { checkAfter, served } = await start({ etag: '"1"' }, { claims: { exp: Math.floor(Date.now() / 1000) + 100 } });
  expect(await checkAfter(300)).toBe('503 status_unavailable');
  expect(served.statuses).not.toContain(304);
});

test("an unchanged list stops counting when its signer's certificate is revoked", async () => {
  const signer = await (await open(crlServer())).seal();
  const { checkAfter } = await start({ etag: '"1"' }, { signer });
  expect(await checkAfter(61)).toBe('200');
  signer.revoke();
  await eventually(async () => expect(await checkAfter(61)).toBe('503 status_unavailable'));
});

test("an unchanged list stops counting when its signer's certificate expires", async () => {
  const signer = await (await open(crlServer())).seal({ notAfter: Date.now() + 100_000 });
  const { checkAfter } = await start({ etag: '"1"' }, { signer });
  expect([await checkAfter(61), await checkAfter(200)]).toEqual(['200', '503 status_unavailable']);
});
