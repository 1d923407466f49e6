// Which status sources are polled and how often, and what a request gets from a source that was not polled.
import { setTimeout as sleep } from 'node:timers/promises';
import { INPUT_LIMITS } from '../../src/common/limits.js';
import { issueSealCertificate } from '../../src/issuing/certificates.js';
import { testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { eventually, startServer } from '../support/servers.js';
import { closing, crlServer, down, gateSays, OPEN_GATE, silent } from '../session/support.js';

const open = closing();
// Longer than two rounds of the background, and longer than a request waits for a source.
const [ROUNDS_MS, SLOW_MS] = [300, 600];

const start = (session, more = {}) =>
  open(
    testGateway({
      gate: OPEN_GATE,
      trust: { statusCacheSeconds: 1 },
      session: { accessTokenSeconds: 3600, ...session },
      ...more,
    }),
  );

/** Moves the clock, and waits until the background has asked the server and taken in its answer. */
async function askedAfter(seconds, gateway, { requests }) {
  await sleep(ROUNDS_MS);
  const before = requests.length;
  gateway.skip(seconds);
  await eventually(() => expect(requests.length).toBeGreaterThan(before), { timeoutMs: 5000 });
  await sleep(ROUNDS_MS);
}

test('a long grace does not admit an idle session that a slow server has revoked', async () => {
  const [status, gateway] = [await open(statusServer()), await start({ graceSeconds: 3600 })];
  const login = await logIn(gateway, { mandate: await status.mandate() });
  login.mandate.revoke();
  status.answerWith((_req, res) => setTimeout(() => res.end(status.list.sign()), SLOW_MS));
  await askedAfter(3000, gateway, status);
  await sleep(SLOW_MS);
  expect(await gateSays(gateway, login)).toBe('401 credential_revoked');
});

test('a source is polled before its snapshot goes stale, however long recheckSeconds is', async () => {
  const [status, gateway] = [await open(statusServer()), await start({ recheckSeconds: 3600 })];
  await logIn(gateway, { mandate: await status.mandate() });
  await askedAfter(1201, gateway, status);
  expect(status.requests).toHaveLength(2);
});

test('a source that was down when it was last polled is fetched before it gets the grace', async () => {
  const [status, gateway] = [await open(statusServer()), await start()];
  const login = await logIn(gateway, { mandate: await status.mandate() });
  await askedAfter(870, gateway, status);
  status.answerWith(down);
  await askedAfter(21, gateway, status);
  login.mandate.revoke();
  status.answerWith();
  gateway.skip(75);
  expect(await gateSays(gateway, login)).toBe('401 credential_revoked');
});

test('an issuer with many lists has each asked less often, and slows no other', async () => {
  const [many, gateway] = [await open(startServer((_req, res) => res.end('[]'))), await start()];
  const subject = { organizationIdentifier: 'VATES-B00000099' };
  const signer = await issueSealCertificate((await pki()).root, { noRevAvail: true, subject });
  let lists = 0;
  const entry = () => ({
    type: 'PlainListEntity',
    statusListCredential: `${many.url}/${lists++}`,
    statusListIndex: 'a',
  });
  while (lists < 2 * INPUT_LIMITS.followedLists) {
    const status = { credentialStatus: Array.from({ length: INPUT_LIMITS.statusEntries }, entry) };
    await logIn(gateway, { mandate: await mandate({ signer, status, mandator: subject }) });
  }
  const one = await open(statusServer());
  await logIn(gateway, { mandate: await one.mandate() });
  await sleep(ROUNDS_MS);
  const before = many.requests.length;
  await askedAfter(21, gateway, one);
  expect(many.requests).toHaveLength(before);
  gateway.skip(21);
  await eventually(() => expect(many.requests).toHaveLength(before + lists));
});

describeWith({ tools: ['redis-server'] }, 'a replica that has just started', () => {
  const replicaOn = ({ store }, session) =>
    start(session, { issuer: 'https://login.test', store, outbound: { allowPrivate: true, timeoutMs: 50_000 } });

  test('asks a source that another found down long ago', async () => {
    const [redis, status] = [await open(startRedis()), await open(statusServer())];
    const first = await replicaOn(redis, { graceSeconds: 3600 });
    const login = await logIn(first, { mandate: await status.mandate() });
    status.answerWith(down);
    await askedAfter(21, first, status);
    await first.close();
    login.mandate.revoke();
    status.answerWith();
    const second = await replicaOn(redis, { graceSeconds: 3600 });
    // So that the first fetch of the process is not the one that is waited for.
    await logIn(second, { mandate: await (await open(statusServer())).mandate() });
    second.skip(3000);
    expect(await gateSays(second, login)).toBe('401 credential_revoked');
  });

  test('lets a recent login without a dependency record stand while its CA is silent', async () => {
    const [redis, crl] = [await open(startRedis()), await open(crlServer())];
    const login = await logIn(await replicaOn(redis), { mandate: await mandate({ signer: await crl.seal() }) });
    await redis.call('del', `lear:grounds:${login.claims.sid}`);
    crl.answerWith(silent);
    const second = await replicaOn(redis);
    expect(await Promise.race([gateSays(second, login), sleep(2500, 'held', { ref: false })])).toBe('200');
  });
});
