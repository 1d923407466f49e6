// A cache, or someone on the way, serves a signed list from before a revocation.
import { signJws } from '../../src/jws/compact.js';
import { issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { testGateway } from '../support/gateway.js';
import { attempt, logIn } from '../support/login.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { decode } from '../support/wallet.js';
import { randomBytes } from 'node:crypto';
import { closing, crlServer, gateSays, OPEN_GATE, untilGateSays } from '../session/support.js';

const [CACHE, RECHECK, GRACE] = [10, 20, 300];

describeWith({ tools: ['redis-server'] }, 'an older signed list', () => {
  const open = closing();
  let redis, ahead, replicas;
  beforeEach(async () => ([redis, ahead, replicas] = [await open(startRedis()), 0, []]));

  async function replica(trust = {}) {
    const session = { recheckSeconds: RECHECK, graceSeconds: GRACE };
    const settings = { issuer: 'https://login.test', store: redis.store, gate: OPEN_GATE, session };
    const wallet = { leewaySeconds: 600 };
    const gateway = await open(testGateway({ ...settings, wallet, trust: { statusCacheSeconds: CACHE, ...trust } }));
    gateway.skip(ahead);
    return replicas[replicas.push(gateway) - 1];
  }
  const skip = (seconds) => ((ahead += seconds), replicas.forEach((each) => each.skip(seconds)));

  /** `accepted`, or the reason for the refusal. */
  async function loginSays(gateway, held) {
    const before = gateway.logs.length;
    await attempt(gateway, { mandate: held });
    return (
      gateway.logs.slice(before).find(({ audit, outcome }) => audit && outcome === 'refused')?.reason ?? 'accepted'
    );
  }

  /** `publish(seconds)` signs the list as it stands with a date that far from now, serves it, and gives it. */
  async function issuer(format = 'token') {
    const status = await open(statusServer({ format }));
    const start = Math.floor(Date.now() / 1000);
    const serve = (text) => (status.answerWith((_req, res) => res.end(text)), text);
    const { seal } = await pki();
    function publish(seconds, { signer = seal, ...more } = {}) {
      const { header, claims } = decode(status.list.sign());
      const at = seconds === undefined ? undefined : start + seconds;
      const date = format === 'token' ? { iat: at } : { validFrom: at && new Date(at * 1000).toISOString() };
      return serve(signJws({ ...header, x5c: signer.x5c }, { ...claims, ...date, ...more }, signer.privateKey));
    }
    return { status, start, serve, publish, marked: await status.mandate(), other: await status.mandate() };
  }

  /** The first replica has seen a revocation, and the list from before it is served again. */
  async function rolledBack({ format, trust, older, newer } = {}) {
    const [list, first] = [await issuer(format), await replica(trust)];
    const old = list.publish(-100, older);
    list.marked.revoke();
    list.publish(-50, newer);
    expect(await loginSays(first, list.marked)).toBe('credential_revoked');
    list.serve(old);
    return { ...list, first };
  }

  test.each(['token', 'bitstring'])('of the %s kind counts on no replica, and is logged', async (format) => {
    const { first, marked, other } = await rolledBack({ format });
    const second = await replica();
    expect([await loginSays(second, marked), await loginSays(second, other)]).toEqual([
      'credential_revoked',
      'accepted',
    ]);
    skip(CACHE + 1);
    for (const each of [first, second]) {
      expect(await loginSays(each, marked)).toBe('credential_revoked');
      expect(await loginSays(each, other)).toBe('status_unavailable');
      expect(each.logs).toContainEqual(
        expect.objectContaining({ level: 'warn', msg: 'a status list is older than one that came before' }),
      );
    }
  });

  test('does not count from the cache of a replica that fetched it earlier', async () => {
    const [{ publish, marked, other }, first, second] = [await issuer(), await replica(), await replica()];
    publish(-100);
    expect(await loginSays(second, marked)).toBe('accepted');
    marked.revoke();
    publish(-50);
    expect(await loginSays(first, other)).toBe('accepted');
    expect(await loginSays(second, marked)).toBe('credential_revoked');
  });

  test('ends the marked session on a replica that never fetched the newer one, and leaves others their grace', async () => {
    const [{ publish, serve, marked, other }, second] = [await issuer(), await replica({ statusCacheSeconds: 0 })];
    const old = publish(-100);
    const logins = [await logIn(second, { mandate: marked }), await logIn(second, { mandate: other })];
    marked.revoke();
    const first = await replica({ statusCacheSeconds: 0 });
    publish(-50);
    expect(await loginSays(first, marked)).toBe('credential_revoked');
    serve(old);
    await first.close();
    skip(RECHECK + 1);
    await untilGateSays(second, logins[0], '401 credential_revoked');
    expect([await gateSays(second, logins[1]), await gateSays(await replica(), logins[1])]).toEqual(['200', '200']);
    skip(GRACE);
    expect(await gateSays(second, logins[1])).toBe('503 status_unavailable');
  });

  describe('under best-effort', () => {
    const trust = { status: 'best-effort' };

    test.each([
      ['', {}],
      [', also if it has expired', { exp: 1000 }],
    ])('keeps only the revoked credential out%s', async (_, older) => {
      const { marked, other } = await rolledBack({ trust, older });
      skip(CACHE + 1);
      const second = await replica(trust);
      expect([await loginSays(second, marked), await loginSays(second, other)]).toEqual([
        'credential_revoked',
        'accepted',
      ]);
    });

    test('admits nobody where the newer list was too large to share', async () => {
      const { first, marked, other } = await rolledBack({
        trust,
        newer: { padding: randomBytes(33_000).toString('hex') },
      });
      skip(CACHE + 1);
      expect(await loginSays(await replica(trust), marked)).toBe('status_unavailable');
      expect([await loginSays(first, marked), await loginSays(first, other)]).toEqual([
        'credential_revoked',
        'accepted',
      ]);
    });
  });

  test("is one too if the company's other seal signed it", async () => {
    const { marked } = await rolledBack({
      older: { signer: await issueSealCertificate((await pki()).root, { noRevAvail: true }) },
    });
    const second = await replica();
    expect(await loginSays(second, marked)).toBe('credential_revoked');
    expect(second.logs).toContainEqual(expect.objectContaining({ newestIssuedAt: expect.any(String) }));
  });

  test('is remembered again after the store was emptied', async () => {
    const { first, marked } = await rolledBack();
    await redis.call('flushall');
    skip(CACHE + 1);
    expect(await loginSays(first, marked)).toBe('credential_revoked');
    expect(await loginSays(await replica(), marked)).toBe('credential_revoked');
  });

  test('that says the same as the newer one costs no fetch', async () => {
    const [{ status, publish, other }, first, second] = [await issuer(), await replica(), await replica()];
    for (const [seconds, each] of [
      [-100, first],
      [-50, second],
      [-10, first],
    ]) {
      publish(seconds);
      expect(await loginSays(each, other)).toBe('accepted');
    }
    expect(status.requests).toHaveLength(2);
  });

  test.each([
    ['has the same date', -50, -50],
    ['has no date', -50, undefined],
    ['follows one with no date', undefined, -50],
    ['follows one dated next year', 365 * 86_400, -50],
  ])('is not a list that %s', async (_, before, after) => {
    const [{ publish, marked }, first] = [await issuer(), await replica()];
    marked.suspend();
    publish(before);
    expect(await loginSays(first, marked)).toBe('credential_suspended');
    marked.restore();
    publish(after);
    skip(CACHE + 1);
    expect(await loginSays(await replica(), marked)).toBe('accepted');
  });

  test('replaces no list that is dated in the future, nor does that one come back', async () => {
    const [{ publish, serve, marked, other }, first] = [await issuer(), await replica({ statusCacheSeconds: 0 })];
    const old = publish(-100);
    expect(await loginSays(first, marked)).toBe('accepted');
    marked.revoke();
    const misdated = publish(86_400);
    expect(await loginSays(first, marked)).toBe('credential_revoked');
    serve(old);
    expect(await loginSays(first, marked)).toBe('credential_revoked');
    other.revoke();
    publish(-50);
    expect(await loginSays(first, other)).toBe('credential_revoked');
    serve(misdated);
    expect(await loginSays(first, other)).toBe('credential_revoked');
  });

  test("is not the issuer's list after another company's at that address", async () => {
    const [{ publish, marked, other }, first] = [await issuer(), await replica()];
    const signer = await issueSealCertificate((await pki()).root, {
      noRevAvail: true,
      subject: { organizationIdentifier: 'VATES-B99999999' },
    });
    marked.revoke();
    publish(-50, { signer });
    expect(await loginSays(first, other)).toBe('status_unavailable');
    marked.restore();
    publish(-100);
    skip(CACHE + 1);
    expect(await loginSays(first, marked)).toBe('accepted');
  });

  test('takes no more of the store than its quota, and a full store fails no check', async () => {
    const [{ publish, serve, marked, other }, first] = [await issuer(), await replica({ statusCacheSeconds: 0 })];
    const old = publish(-100);
    expect(await loginSays(first, other)).toBe('accepted');
    const [counter] = await redis.call('keys', 'lear:newest:bytes:*');
    await redis.call('flushall');
    await redis.call('set', counter, 2 * 1024 * 1024);
    marked.revoke();
    publish(-50);
    expect(await loginSays(first, other)).toBe('accepted');
    expect(await redis.call('keys', 'lear:newest:*')).toEqual([counter]);
    // Every write of a record now fails.
    await redis.call('set', counter, 'no number');
    expect(await loginSays(first, other)).toBe('accepted');
    serve(old);
    expect(await loginSays(first, marked)).toBe('credential_revoked');
  });

  test.each(['require', 'best-effort'])('from a CA counts on no replica under %s', async (revocation) => {
    const [crl, { root }] = [await open(crlServer()), await pki()];
    const [revoked, sound] = [await crl.seal(), await crl.seal()];
    const old = await issueCrl(root, {
      revoked: [],
      thisUpdate: Date.now() - 7_200_000,
      nextUpdate: Date.now() + 600_000,
    });
    revoked.revoke();
    expect(await loginSays(await replica({ revocation }), await mandate({ signer: sound }))).toBe('accepted');
    crl.answerWith((_req, res) => res.end(old.der));
    const second = await replica({ revocation });
    expect(await loginSays(second, await mandate({ signer: revoked }))).toBe('certificate_revoked');
    expect(await loginSays(second, await mandate({ signer: sound }))).toBe('accepted');
    expect(second.logs).toContainEqual(expect.objectContaining({ level: 'warn', url: `${crl.url}/root.crl` }));
  });
});
