// `npm run bench`. Each part also runs alone. bench/README.md has the method and the last figures.
import { spawnSync } from 'node:child_process';
import { pathOf } from './lib/servers.js';

const PARTS = [
  'traffic',
  'size',
  'step',
  'cookie',
  'sites',
  'startup',
  'crl',
  'trusted-lists',
  'sandbox',
  'companies',
  'stalls/run',
];

for (const tool of ['redis-server', 'wrk']) {
  if (spawnSync(tool, ['-v']).error) throw new Error(`The benchmark needs ${tool}`);
}
for (const part of PARTS) {
  console.log(`\nbench/${part}.js\n`);
  const { status } = spawnSync(process.execPath, [pathOf(`../${part}.js`)], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
