import { issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { testGateway } from '../support/gateway.js';
import { attempt, check, logIn, refresh } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { mockUnion } from './support.js';

let union, gateway;
beforeEach(async () => void (union = await mockUnion()));
afterEach(() => Promise.all([gateway.close(), union.close()]));

const start = async (trust) =>
  (gateway = await testGateway({
    trust: { anchors: [], euLists: { ...union.settings, refreshSeconds: 1 }, ...trust },
    session: { recheckSeconds: 1 },
    gate: { domain: 'DOME', rules: [{ path: '/', allow: 'authenticated' }] },
  }));
const readiness = async () => (await gateway.send('/readyz')).status;
const whenReady = () => eventually(async () => expect(await readiness()).toBe(200));
const gateStatus = async ({ tokens }) => (await check(gateway, tokens.access_token, 'GET', '/')).status;

async function expectShutOut(session, reason) {
  await eventually(async () => expect(await gateStatus(session)).toBe(401));
  expect((await refresh(gateway, session.tokens.refresh_token)).json.error).toBe('invalid_grant');
  expect((await attempt(gateway, { mandate: session.mandate })).answer.json.reason).toBe(reason);
}

test('a login under a list alone succeeds and says its level; once the service is withdrawn it is shut out', async () => {
  await start();
  await whenReady();
  const session = await logIn(gateway, { mandate: await mandate({ signer: union.seal }) });
  const other = await logIn(gateway, { mandate: await mandate({ signer: union.frenchSeal }) });
  expect(session.claims.trust_level).toBe('qualified');
  expect((await gateway.send('/metrics')).text).toContain('lear_trusted_list_state{territory="ES",state="ok"} 1');
  expect(await gateStatus(session)).toBe(200);

  const withdrawn = { ca: union.ca, status: 'withdrawn', since: Date.now(), history: [{}] };
  union.publish('ES', { sequence: 2, services: [withdrawn] });
  await expectShutOut(session, 'certificate_untrusted');
  expect(await gateStatus(other)).toBe(200);
});

test('a live session is shut out once its certificate is revoked', async () => {
  const { ca, server } = union;
  const signer = await issueSealCertificate(ca, { crlUrls: [`${server.url}/crl`] });
  server.routes['/crl'] = (await issueCrl(ca)).der;
  await start({ revocationRefreshSeconds: 1 });
  await whenReady();
  const session = await logIn(gateway, { mandate: await mandate({ signer }) });
  expect(await gateStatus(session)).toBe(200);
  server.routes['/crl'] = (await issueCrl(ca, { revoked: [signer] })).der;
  await expectShutOut(session, 'certificate_revoked');
});

test('with no anchor loaded the gateway is alive but not ready, and it recovers by itself', async () => {
  union.server.routes['/EU.xml'] = 'rubbish';
  await start();
  await eventually(() =>
    expect(gateway.logs).toContainEqual(expect.objectContaining({ territory: 'EU', state: 'refused' })),
  );
  expect([(await gateway.send('/healthz')).status, await readiness()]).toEqual([200, 503]);
  union.publish('EU');
  await whenReady();
});
