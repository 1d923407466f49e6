import { createRateLimiter } from '../../src/server/rate-limits.js';
import { open } from '../store/support.js';

let store, time;
beforeEach(async () => {
  time = 0;
  store = await open('memory', () => time);
});
afterEach(() => store.close());

function replicas(limit) {
  const rateLimit = { authorize: limit, token: limit };
  return [0, 1].map(() => createRateLimiter({ store, rateLimit, isTrustedProxy: () => false, now: () => time }));
}

const from = (remoteAddress) => ({ socket: { remoteAddress }, headers: {} });

/** How many of the attempts succeed, made in turn at each replica. */
async function admitted(both, attempts, attempt) {
  let count = 0;
  for (let n = 0; n < attempts; n++) {
    const refusal = await attempt(both[n % 2], n).catch((error) => error);
    if (refusal) expect(refusal.name).toBe('RateLimited');
    else count++;
  }
  return count;
}

describe('a rate limit', () => {
  const ask = (limits) => limits.check('authorize', from('192.0.2.1'));

  test.each([10, 1200])('of %i is shared by the replicas, each of which may be a hundredth off', async (limit) => {
    const count = await admitted(replicas(limit), 3 * limit, ask);
    expect(count).toBeGreaterThanOrEqual(limit);
    expect(count).toBeLessThanOrEqual(limit * 1.02);
  });

  test('leaves other addresses and other routes alone, and ends with the minute', async () => {
    const both = replicas(10);
    await admitted(both, 12, ask);
    await both[0].check('authorize', from('192.0.2.2'));
    await both[0].check('token', from('192.0.2.1'));
    time += 45_000;
    await expect(ask(both[0])).rejects.toMatchObject({ retryAfterSeconds: 15 });
    time += 15_000;
    expect(await admitted(both, 12, ask)).toBe(10);
  });

  test('counts an IPv6 /64 as one address', async () => {
    const both = replicas(10);
    expect(await admitted(both, 20, (limits, n) => limits.check('authorize', from(`2001:db8::${n}`)))).toBe(10);
    expect(await admitted(both, 20, (limits, n) => limits.check('authorize', from(`2001:db8:1:${n}::`)))).toBe(20);
  });
});
