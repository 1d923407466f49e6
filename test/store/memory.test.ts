import { open } from './support.js';

let store, time;
beforeEach(async () => {
  time = 0;
  store = await open({ memory: { maxMegabytes: 1 } }, () => time);
});
afterEach(() => store.close());

const VALUE = 'x'.repeat(1000);

/** Writes until the store refuses, and gives the number of entries that it took. */
async function fill(prefix) {
  for (let count = 0; count < 10_000; count++) {
    const refusal = await store.setIfAbsent(`${prefix}${count}`, VALUE, 60).catch((error) => error);
    if (refusal.name === 'StoreUnavailable') return count;
  }
  throw new Error('The store took ten times its size.');
}

test('holds no more than its size, and says which setting to raise', async () => {
  const held = (await fill('login:')) + (await fill('rate:')) + (await fill('session:'));
  expect(held * VALUE.length * 2).toBeLessThan(1024 * 1024);
  expect(held * VALUE.length * 2).toBeGreaterThan(900 * 1024);
  expect(store.logged[0].message).toContain('store.memory.maxMegabytes');
});

test('keeps its replay records when it is full', async () => {
  await fill('once:');
  expect(await store.setIfAbsent('once:0', VALUE, 60)).toBe(false);
});

test('keeps room for sessions however many logins are begun', async () => {
  await fill('login:');
  await fill('rate:');
  expect(await store.setIfAbsent('session:a', VALUE, 60)).toBe(true);
});

test('lets a login that it admitted grow', async () => {
  await fill('login:');
  expect(await store.compareAndSwap('login:0', VALUE, VALUE.repeat(5))).toBe(true);
});

test('has all its room back once entries expire or are evicted', async () => {
  const count = await fill('session:');
  time += 60_000;
  expect(await fill('session:')).toBe(count);
  for (let index = 0; index < count; index++) await store.evict(`session:${index}`);
  expect(await fill('session:')).toBe(count);
});
