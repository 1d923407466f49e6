import { setImmediate } from 'node:timers/promises';
import { createPerTickLimiter } from '../../src/common/per-tick-limiter.js';

test('a crowd goes in order, a few in each turn of the event loop', async () => {
  const inTurn = createPerTickLimiter(4);
  const gone = [];
  const crowd = Array.from({ length: 10 }, (_, index) => inTurn().then(() => gone.push(index)));
  await Promise.resolve();
  const counts = [gone.length];
  while (gone.length < crowd.length) counts.push(await setImmediate().then(() => gone.length));
  expect(counts).toEqual([4, 8, 10]);
  expect(gone).toEqual([...crowd.keys()]);
});
