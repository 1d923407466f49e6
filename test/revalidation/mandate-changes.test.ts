// Sessions follow their mandate. The gateway's clock is moved, so no test waits.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SHOP, testGateway } from '../support/gateway.js';
import { asClient, bearer, check, logIn, refresh } from '../support/login.js';
import { COMPANY, mandate, statusServer } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { decode } from '../support/wallet.js';

const [CACHE, RECHECK, GRACE] = [10, 20, 30];
let gateway, status;

async function start({ trust, ...settings } = {}, files = {}) {
  status = await statusServer({ format: 'token' });
  const session = { recheckSeconds: RECHECK, graceSeconds: GRACE };
  const gate = { rules: [{ path: '/', allow: 'authenticated' }] };
  gateway = await testGateway({ session, gate, trust: { statusCacheSeconds: CACHE, ...trust }, ...settings }, files);
}
afterEach(() => Promise.all([gateway.close(), status.close()]));

/** What the gate, userinfo and introspection say of a login: `ok`, or the reason where they give one. */
async function answers({ tokens: { access_token: token } }) {
  const gate = await check(gateway, token, 'GET', '/');
  const userinfo = await gateway.send('/oidc/userinfo', { headers: bearer(token) });
  const { active } = (await asClient(gateway, '/oidc/introspect', { token })).json;
  return [...[gate, userinfo].map((answer) => (answer.status === 200 ? 'ok' : answer.json.reason)), active];
}

const listing = (...ids) => JSON.stringify({ trustedIssuers: Object.fromEntries(ids.map((id) => [id, []])) });

const LIVE = ['ok', 'ok', true];
const refusedFor = (reason) => [reason, reason, false];

test('a revoked credential ends its session everywhere, for good, and no other', async () => {
  await start();
  const [login, other] = [
    await logIn(gateway, { mandate: await status.mandate() }),
    await logIn(gateway, { mandate: await status.mandate() }),
  ];
  expect(await answers(login)).toEqual(LIVE);
  login.mandate.revoke();
  gateway.skip(RECHECK);
  expect(await answers(login)).toEqual(refusedFor('credential_revoked'));
  expect((await refresh(gateway, login.tokens.refresh_token)).json).toMatchObject({
    error: 'invalid_grant',
    reason: 'credential_revoked',
  });
  expect(await answers(other)).toEqual(LIVE);
  login.mandate.restore();
  gateway.skip(RECHECK);
  expect(await answers(login)).toEqual(refusedFor('credential_revoked'));
  const ended = gateway.logs.filter(({ event }) => event === 'ended');
  expect(ended).toEqual([expect.objectContaining({ sid: login.claims.sid, reason: 'credential_revoked' })]);
});

test('a refresh alone notices it', async () => {
  await start();
  const login = await logIn(gateway, { mandate: await status.mandate() });
  login.mandate.revoke();
  gateway.skip(RECHECK);
  expect((await refresh(gateway, login.tokens.refresh_token)).json.reason).toBe('credential_revoked');
});

test("a revoked parent ends its delegate's session", async () => {
  await start();
  const parent = await status.mandate();
  const login = await logIn(gateway, { mandate: await mandate({ parent }) });
  parent.revoke();
  gateway.skip(RECHECK);
  expect(await answers(login)).toEqual(refusedFor('credential_revoked'));
});

test("so does the operator's own list", async () => {
  await start({ trust: { revokedCredentials: 'revoked.yaml' } }, { 'revoked.yaml': 'revoked_credentials: []' });
  const login = await logIn(gateway);
  writeFileSync(
    join(gateway.folder, 'revoked.yaml'),
    `revoked_credentials: ["${decode(login.mandate.credential).claims.jti}"]`,
  );
  gateway.skip(RECHECK);
  expect(await answers(login)).toEqual(refusedFor('credential_revoked'));
});

test('a suspension refuses while it lasts', async () => {
  await start();
  const login = await logIn(gateway, { mandate: await status.mandate() });
  login.mandate.suspend();
  gateway.skip(RECHECK);
  expect(await answers(login)).toEqual(refusedFor('credential_suspended'));
  login.mandate.restore();
  gateway.skip(CACHE);
  expect(await answers(login)).toEqual(LIVE);
});

test('an outage of the status server refuses after the grace, and destroys nothing', async () => {
  await start();
  const login = await logIn(gateway, { mandate: await status.mandate() });
  status.answerWith((_req, res) => res.writeHead(500).end());
  gateway.skip(RECHECK);
  expect(await answers(login)).toEqual(LIVE);
  gateway.skip(GRACE);
  expect(await answers(login)).toEqual(['status_unavailable', 'status_unavailable', undefined]);
  const { status: code, json } = await refresh(gateway, login.tokens.refresh_token);
  expect([code, json.error]).toEqual([503, 'temporarily_unavailable']);
  status.answerWith();
  // A background poll that began during the outage may fail only now, and that failure is cached for two seconds.
  gateway.skip(CACHE);
  await eventually(async () => expect(await answers(login)).toEqual(LIVE));
  expect((await refresh(gateway, login.tokens.refresh_token)).status).toBe(200);
});

test('an outage does not lift a suspension', async () => {
  await start();
  const login = await logIn(gateway, { mandate: await status.mandate() });
  login.mandate.suspend();
  gateway.skip(RECHECK);
  await answers(login);
  status.answerWith((_req, res) => res.writeHead(500).end());
  gateway.skip(CACHE);
  expect(await answers(login)).toEqual(refusedFor('credential_suspended'));
});

test('for many callers at once, the list is fetched once', async () => {
  await start();
  const login = await logIn(gateway, { mandate: await status.mandate() });
  expect(status.requests).toHaveLength(1);
  gateway.skip(RECHECK);
  await Promise.all(Array.from({ length: 10 }, () => answers(login)));
  expect(status.requests).toHaveLength(2);
});

test('a company that leaves the participants loses the clients that require it, until it is back', async () => {
  const clients = [{ ...SHOP, requires: { participant: true } }];
  await start({ clients, trust: { participants: 'list.yaml' } }, { 'list.yaml': listing(COMPANY) });
  const login = await logIn(gateway);
  for (const [listed, expected] of [
    ['VATES-B00000099', refusedFor('organization_not_participant')],
    [COMPANY, LIVE],
  ]) {
    writeFileSync(join(gateway.folder, 'list.yaml'), listing(listed));
    gateway.skip(RECHECK);
    expect(await answers(login)).toEqual(expected);
  }
});

test('a list of participants that cannot be read does not bring back a company that had left it', async () => {
  const clients = [{ ...SHOP, requires: { participant: true } }];
  await start({ clients, trust: { participants: 'list.yaml' } }, { 'list.yaml': listing(COMPANY) });
  const login = await logIn(gateway);
  writeFileSync(join(gateway.folder, 'list.yaml'), listing('VATES-B00000099'));
  gateway.skip(RECHECK);
  await answers(login);
  rmSync(join(gateway.folder, 'list.yaml'));
  gateway.skip(RECHECK);
  expect(await answers(login)).toEqual(refusedFor('organization_not_participant'));
});

test('a session that needs a participant passes revalidation while its company is one', async () => {
  const gate = { rules: [{ path: '/', allow: 'authenticated', participant: true }] };
  await start({ clients: [{ ...SHOP, requires: { participant: true } }], gate, trust: { participants: [COMPANY] } });
  const login = await logIn(gateway);
  gateway.skip(90);
  expect([await answers(login), await answers(login)]).toEqual([LIVE, LIVE]);
});
