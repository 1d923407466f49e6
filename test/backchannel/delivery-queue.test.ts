// Retries of a logout at moments that a test through HTTP cannot choose.
import { DeliveryQueue } from '../../src/backchannel/delivery-queue.js';
import { LogoutOutbox } from '../../src/backchannel/logout-outbox.js';
import { Scheduler } from '../../src/common/scheduler.js';
import { StorageQuota } from '../../src/quota/quota.js';
import { MemoryStore } from '../../src/store/memory.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { eventually } from '../support/servers.js';

let time, store, scheduler, outbox, attempts;
const now = () => time;
beforeEach(() => {
  [time, attempts] = [Date.now(), 0];
  store = new MemoryStore({ maxBytes: 1e6 }, now, NOOP_TELEMETRY.log);
  scheduler = new Scheduler(now, () => undefined);
  outbox = new LogoutOutbox({ store, now, quota: new StorageQuota(store, now), clientIds: new Set(['shop']) });
});
afterEach(() => (scheduler.stop(), store.close()));

const session = { id: 'sid', mandatee: { id: 'ana' }, organization: { id: 'VATES-B00000017' } };
const register = (clientId) => outbox.register({ ...session, clientId, expiresAt: time + 60_000 });

async function enqueueLogout(respond) {
  await register('shop');
  await new DeliveryQueue({ outbox, now, scheduler, sender: { deliver: async () => respond(++attempts) } }).enqueue(
    'sid',
  );
  await eventually(() => expect(attempts).toBe(1));
}

test('no logout job is stored for a client without back-channel logout', async () => {
  await register('other');
  expect(await outbox.find('sid')).toBeUndefined();
});

test('a logout that failed once is retried after the session would have expired', async () => {
  await enqueueLogout((attempt) => (attempt === 1 ? 'again' : 'told'));
  time += 61_000;
  await eventually(() => ((time += 1000), expect(attempts).toBe(2)));
});

test('a logout is not sent twice because the store was down when the app answered', async () => {
  const { set } = store;
  await enqueueLogout((attempt) => {
    if (attempt === 1) store.set = () => Promise.reject(new Error('down'));
    return 'told';
  });
  store.set = set;
  await eventually(async () => ((time += 1000), expect(await outbox.find('sid')).toBeUndefined()));
  expect(attempts).toBe(1);
});

test('a replica whose clock is past the end of the session leaves the logout for another to send', async () => {
  await register('shop');
  const sender = { deliver: async () => (++attempts, 'told') };
  await new DeliveryQueue({ outbox, now: () => time + 300_000, scheduler, sender }).enqueue('sid');
  expect(attempts).toBe(0);
  await new DeliveryQueue({ outbox, now, scheduler, sender }).enqueue('sid');
  await eventually(() => expect(attempts).toBe(1));
});
