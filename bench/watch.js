// `node bench/watch.js [SESSIONS] [UNDER_ONE_SEAL]`: a CA revokes one seal among many, while the gate is under load.
// It prints how long it takes until every session under that seal has had its back-channel logout.
import { randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { issueMandate } from '../dist/sandbox/sample-mandates.js';
import { issueCrl, issueSealCertificate } from '../dist/issuing/certificates.js';
import { createCompany, newKey } from './lib/company.js';
import { inParallel, median, printTable, progress, repeated } from './lib/figures.js';
import { askGate, CONNECTIONS, logIn } from './lib/load.js';
import { CLIENT, listen, startGateway, startRedis } from './lib/servers.js';

const [SESSIONS, UNDER_ONE_SEAL] = [process.argv[2] ?? 100_000, process.argv[3] ?? 1000].map(Number);
const LOGINS_PER_SEAL = 5;
const RECHECK_SECONDS = 3;
const IDLE_SECONDS = 2 * RECHECK_SECONDS;

const sidOf = (jwt) => JSON.parse(Buffer.from(jwt.split('.')[1], 'base64url')).sid;

const company = await createCompany();
const ca = company.seal.issuer;
let crl = (await issueCrl(ca)).der;
const crlUrl = await listen((_req, res) => res.end(crl));
const told = [];
const appUrl = await listen(async (req, res) => {
  told.push({ sid: sidOf(new URLSearchParams(await text(req)).get('logout_token')), at: performance.now() });
  res.end();
});

const redis = await startRedis(company.folder);
const more = {
  clients: [{ ...CLIENT, grant_types: ['authorization_code', 'refresh_token'], backchannel_logout_uri: appUrl }],
  outbound: { allowPrivate: true },
  // The issuing CA's own CRL is fetched, so it is not among the local ones.
  trust: { crls: company.trust.crls.slice(0, 1), revocationRefreshSeconds: 1 },
};
const start = () => startGateway(company, { store: redis.url, recheckSeconds: RECHECK_SECONDS, more });
const first = await start();

progress('Logging in');
const seals = [];
await inParallel(Math.ceil(SESSIONS / UNDER_ONE_SEAL), CONNECTIONS, async (index) => {
  const subject = { organizationIdentifier: `VATES-B${String(index).padStart(8, '0')}` };
  const signer = await issueSealCertificate(ca, { subject, crlUrls: [crlUrl] });
  const tokens = await repeated(() => {
    const holder = newKey();
    return logIn(() => first, {
      holder,
      credential: issueMandate({ signer, holder, mandator: subject }),
    });
  }, LOGINS_PER_SEAL);
  seals[index] = { signer, tokens, sids: new Set(tokens.map(sidOf)) };
});
while ((await redis.client.keys('lear:watched:*')).length < seals.length * LOGINS_PER_SEAL) await sleep(100);

while (!(await redis.client.exists('lear:surveyed'))) await sleep(100);
await first.stop();

progress('Copying sessions');
const stored = await redis.client.keys('*');
const refreshKey = stored.find((key) => key.includes(':refresh:'));
for (const { sids } of seals) {
  const [model] = sids;
  const keys = [...stored.filter((key) => key.includes(model)), refreshKey];
  const values = await redis.client.mget(keys);
  const copies = redis.client.pipeline();
  while (sids.size < UNDER_ONE_SEAL) {
    const sid = randomBytes(16).toString('base64url');
    sids.add(sid);
    const named = (key) => (key === refreshKey ? key + sid : key.replace(model, sid));
    keys.forEach((key, index) => copies.set(named(key), values[index], 'EX', 3600));
  }
  await copies.exec();
}
const keyCount = await redis.client.dbsize();
const megabytes = Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))[1]) / 2 ** 20;

progress('Starting two replicas');
await redis.client.del(stored.filter((key) => key.includes(':lease:')));
// The first takes the lease, and gets all the gate's load too.
const replicas = [await start(), await start()];
const scans = async () => /cmdstat_scan:calls=(\d+)/.exec(await redis.client.info('commandstats'))[1];
for (let count; count !== (count = await scans());) await sleep(5000);

progress('Watching while nothing changes');
let idleReads = 0;
const monitor = await redis.client.monitor();
monitor.on('monitor', (_time, command) => (idleReads += /:(session|grounds|notice):|^scan/i.test(command.join(' '))));
await sleep(IDLE_SECONDS * 1000);
monitor.disconnect();

progress('Revoking');
const [revoked, ...others] = seals;
const tokensFile = company.save('tokens', others.flatMap(({ tokens }) => tokens).join('\n'));
const p99 = async () => (await askGate(replicas[0], tokensFile)).p99;
const before = (await repeated(p99, 5)).slice(2);
crl = (await issueCrl(ca, { revoked: [revoked.signer] })).der;
const began = performance.now();
const meanwhile = [];
while (told.length < revoked.sids.size) {
  if (performance.now() - began > 120_000) throw new Error(`Only ${told.length} were told`);
  meanwhile.push(await p99());
}
await sleep(2000);
const distinct = new Set(told.map(({ sid }) => sid).filter((sid) => revoked.sids.has(sid)));
if (distinct.size !== told.length) throw new Error('An app was told twice, or of a session that lives');

const seconds = ({ at }) => `${((at - began) / 1000).toFixed(1)} s`;
const spread = (values) => `${median(values).toFixed(1)} ms, at worst ${Math.max(...values).toFixed(1)} ms`;
printTable([
  ['Sessions', `${seals.length * UNDER_ONE_SEAL}, in ${keyCount} keys and ${Math.round(megabytes)} MB`],
  [`Sessions read in ${IDLE_SECONDS} s without a change`, idleReads],
  ['From the revocation to the first logout token', seconds(told[0])],
  [`To the last of ${told.length}`, seconds(told.at(-1))],
  ["The gate's p99 in each second before", spread(before)],
  ['In each second meanwhile', spread(meanwhile)],
]);
await Promise.all([...replicas, redis].map((each) => each.stop()));
