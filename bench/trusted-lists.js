// The real trusted lists: a cold load against a start from the cache, stalls during both, and the memory of `serve`.
// Run `node bench/trusted-lists.js [DIRECTORY]` after a build. The lists come from that directory; nothing is fetched.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadTrustConfig } from '../dist/config/load.js';
import { createSignerTrust } from '../dist/eidas/signer-trust.js';
import { OFFLINE_FETCH } from '../dist/http/outbound.js';
import { createKeyPair } from '../dist/jws/key-pair.js';
import { NOOP_TELEMETRY } from '../dist/telemetry/telemetry.js';
import { freePort } from './lib/ports.js';
import { BIN, pathOf } from './lib/servers.js';
import { watchStalls } from './lib/stalls.js';

/** The whole first refresh, which after a start from the cache also compares each file with its copy. */
async function load(file) {
  const trust = createSignerTrust(loadTrustConfig(file).trust, {
    now: Date.now,
    outbound: OFFLINE_FETCH,
    telemetry: NOOP_TELEMETRY,
  });
  const stalls = watchStalls();
  const start = performance.now();
  await trust.start();
  const ms = performance.now() - start;
  const lists = trust.getListReports().filter(({ state }) => state === 'ok').length;
  if (!trust.ready()) throw new Error('no list counts');
  await trust.close();
  console.log(JSON.stringify({ ms, lists, stall: await stalls() }));
}

/** Resident memory while `serve` loads the lists and afterwards, and its slowest answer meanwhile. */
async function serve(file, port) {
  const args = [BIN, 'serve', '--config', file];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const seen = new Set();
  createInterface(child.stdout).on('line', (line) => seen.add(JSON.parse(line).msg));
  const megabytes = () => Number(execFileSync('ps', ['-o', 'rss=', '-p', child.pid])) / 1024;
  const ask = async () => (await fetch(`http://127.0.0.1:${port}/healthz`)).text();
  let [peak, slowest] = [0, 0];
  try {
    while (!seen.has('listening') && child.exitCode === null) await sleep(10);
    await ask();
    do {
      const start = performance.now();
      await ask();
      slowest = Math.max(slowest, performance.now() - start);
      peak = Math.max(peak, megabytes());
      await sleep(20);
    } while (!seen.has('trusted lists refreshed'));
    await sleep(1000);
    const after = megabytes();
    return (
      `${after.toFixed(0)} MB resident, ${Math.max(peak, after).toFixed(0)} MB at the peak, ` +
      `slowest answer while loading ${slowest.toFixed(0)} ms`
    );
  } finally {
    if (child.kill()) await once(child, 'close');
  }
}

async function main(directory, folder) {
  const [file, cacheDir] = [join(folder, 'config.yaml'), join(folder, 'cache')];
  const port = await freePort();
  const { privateKey } = createKeyPair();
  writeFileSync(join(folder, 'signing.pem'), privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const trust = { euLists: { directory, cacheDir, graceDays: 3650 } };
  writeFileSync(file, JSON.stringify({ issuer: `http://127.0.0.1:${port}`, listen: { port }, trust }));

  const [cold, cached] = ['Cold load', 'Start from the cache'].map((what) => {
    const { ms, lists, stall } = JSON.parse(execFileSync(process.execPath, [pathOf(import.meta.url), '--load', file]));
    console.log(`${what}: ${lists} lists in ${ms.toFixed(0)} ms, ${stall}`);
    return ms;
  });
  console.log(`The cache is ${(cold / cached).toFixed(1)} times faster`);
  console.log(`serve, from the cache: ${await serve(file, port)}`);
  rmSync(cacheDir, { recursive: true });
  console.log(`serve, cold: ${await serve(file, port)}`);
}

const [first = pathOf('../../../shared/data/trusted-lists/2026-08'), second] = process.argv.slice(2);
if (first === '--load') await load(second);
else if (!existsSync(first)) {
  console.error(`${first} is not there. Name a directory that holds the list of lists and the national lists.`);
  process.exitCode = 2;
} else {
  const folder = mkdtempSync(join(tmpdir(), 'lear-bench-'));
  await main(resolve(first), folder).finally(() => rmSync(folder, { recursive: true }));
}
