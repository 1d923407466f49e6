import { storeSchema } from '../../src/config/store.js';
import { openStore } from '../../src/store/index.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';

/** Opens a store from what a configuration's `store` key holds. `logged` and `evicted` list what it has told. */
export async function open(setting, now = Date.now, group = undefined) {
  const logged = [];
  const record = (fields, message) => logged.push({ ...fields, message });
  const telemetry = { ...NOOP_TELEMETRY, log: { ...NOOP_TELEMETRY.log, warn: record, error: record } };
  const store = await openStore(storeSchema({ directory: '/' }).parse(setting), { now, telemetry, group });
  const evicted = [];
  store.onEviction((key) => evicted.push(key));
  return Object.assign(store, { logged, evicted });
}
