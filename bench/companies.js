// `node bench/companies.js [COMPANIES...]`: each company has a seal, a status list and one session that nobody uses.
// Prints the gateway's idle CPU and memory, and how long it takes until the apps of 40 revoked sessions are logged out.
// RECHECK_SECONDS overrides the default of `session.recheckSeconds` and `trust.statusCacheSeconds`.
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { issueCrl } from '../dist/issuing/certificates.js';
import { issueMandate } from '../dist/sandbox/sample-mandates.js';
import { IssuerStatusList } from '../dist/issuing/status-list.js';
import { createCompany, newKey } from './lib/company.js';
import { inParallel, printMachine, printTable, progress } from './lib/figures.js';
import { logIn } from './lib/load.js';
import { createSealIssuer } from './lib/seals.js';
import { CLIENT, listen, startGateway, startRedis } from './lib/servers.js';

const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [2000, 20_000];
const RECHECK_SECONDS = Number(process.env.RECHECK_SECONDS ?? 60);
// One whole cycle, in which every cached list expires once. Each of its three polls may wait a second for its batch.
const IDLE_SECONDS = RECHECK_SECONDS + 3;
const REVOKED_SESSIONS = 40;

const readSid = (jwt) => JSON.parse(Buffer.from(jwt.split('.')[1], 'base64url')).sid;

async function measure(count) {
  const pki = await createCompany();
  const ca = pki.seal.issuer;
  const crl = (await issueCrl(ca)).der;
  const crlUrl = await listen((_req, res) => res.end(crl));
  const companies = [];
  const fetchedLists = new Set();
  // Every second list has an ETag. The gateway has to compare the bytes of the others.
  const listsUrl = await listen((req, res) => {
    const index = Number(req.url.slice(1));
    const { signedList, revision } = companies[index];
    fetchedLists.add(index);
    if (index % 2 === 0) res.setHeader('etag', `"${revision}"`);
    if (req.headers['if-none-match'] === `"${revision}"`) res.writeHead(304).end();
    else res.end(signedList);
  });
  const loggedOut = new Set();
  const appUrl = await listen(async (req, res) => {
    loggedOut.add(readSid(new URLSearchParams(await text(req)).get('logout_token')));
    res.end();
  });

  const redis = await startRedis(pki.folder);
  const more = {
    clients: [{ ...CLIENT, backchannel_logout_uri: appUrl }],
    outbound: { allowPrivate: true },
    // The issuing CA's CRL is fetched, so only the root's CRL is a local file.
    trust: { crls: pki.trust.crls.slice(0, 1), statusCacheSeconds: RECHECK_SECONDS },
  };
  const gateway = await startGateway(pki, { store: redis.url, recheckSeconds: RECHECK_SECONDS, more });

  const issueSeal = await createSealIssuer(ca, { crlUrls: [crlUrl] });
  progress(`Logging in for ${count} companies`);
  await inParallel(count, 16, async (index) => {
    const signer = issueSeal(index);
    const mandator = { organizationIdentifier: signer.subject.organizationIdentifier };
    const list = new IssuerStatusList({ url: `${listsUrl}/${index}`, signer, format: 'token' });
    // Lists with equal contents could share memory, so each list gets a revoked entry of its own.
    list.set(1 + index);
    const company = (companies[index] = { list, signedList: list.sign(), revision: 1 });
    const holder = newKey();
    const credential = issueMandate({ signer, holder, mandator, status: list.entry(0) });
    company.sid = readSid(await logIn(() => gateway, { holder, credential }));
  });

  progress('Idling');
  await sleep(IDLE_SECONDS * 1000);
  const countCommands = async () => Number(/total_commands_processed:(\d+)/.exec(await redis.client.info('stats'))[1]);
  const commandsBefore = await countCommands();
  fetchedLists.clear();
  const idleMicros = await gateway.cpuFor(() => sleep(IDLE_SECONDS * 1000));
  const [fetched, commands] = [fetchedLists.size, (await countCommands()) - commandsBefore];
  const { rss } = await gateway.memory();

  progress('Revoking');
  const revoked = Array.from(
    { length: REVOKED_SESSIONS },
    (_, index) => companies[Math.floor((index * (count - 1)) / (REVOKED_SESSIONS - 1))],
  );
  for (const company of revoked) {
    company.list.set(0);
    Object.assign(company, { signedList: company.list.sign(), revision: 2 });
  }
  const revokedAt = performance.now();
  const elapsedSeconds = () => (performance.now() - revokedAt) / 1000;
  const countLoggedOut = () => revoked.filter(({ sid }) => loggedOut.has(sid)).length;
  while (countLoggedOut() < revoked.length && elapsedSeconds() < 30 + 4 * RECHECK_SECONDS) await sleep(100);
  const logoutSeconds = elapsedSeconds();
  if (loggedOut.size > countLoggedOut()) throw new Error('A valid session was logged out');
  if (countLoggedOut() < revoked.length) process.exitCode = 1;
  await gateway.stop();
  await redis.stop();

  return [
    count,
    `${(idleMicros / IDLE_SECONDS / 1e4).toFixed(1)}%`,
    `${Math.round(rss / 2 ** 20)} MB`,
    Math.round(commands / IDLE_SECONDS),
    fetched,
    `${countLoggedOut()} of ${revoked.length} in ${logoutSeconds.toFixed(1)} s`,
  ];
}

printMachine();
const rows = [];
for (const count of SIZES) rows.push(await measure(count));
printTable([['Companies', 'Idle CPU', 'Memory', 'Redis commands/s', 'Lists fetched', 'Logged out'], ...rows]);
