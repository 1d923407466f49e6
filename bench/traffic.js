// `node bench/traffic.js [--logins 4000] [--sessions 4000,40000] [--only login,unseen,known]`
// Thousands of users with a status entry each, beside HAProxy, oauth2-proxy, an empty answer and Credo.
import { parseArgs } from 'node:util';
import { IssuerStatusList } from '../dist/issuing/status-list.js';
import { createCompany } from './lib/company.js';
import { median, printMachine, printRatios, printTable, progress, repeated } from './lib/figures.js';
import { hasHaproxy, startHaproxy } from './lib/haproxy.js';
import { logInMany, redisUse } from './lib/logins.js';
import { hasOauth2Proxy, startOauth2Proxy } from './lib/oauth2-proxy.js';
import { CLIENT, listen, startEmptyServer, startGateway, startRedis } from './lib/servers.js';
import { inTurns } from './lib/turns.js';
import { startCredo } from './step/contestants.js';
import { DUE_SECONDS, measureKnown, measureUnseen } from './traffic/checks.js';
import { createCrowd } from './traffic/crowd.js';

const option = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({
  options: { logins: option('4000'), sessions: option('4000,40000'), only: option('login,unseen,known') },
});
const LOGINS = Number(values.logins);
// The last 15 slices are measured, and those before them warm the gateway up.
const LOGINS_IN_SLICE = Math.ceil(LOGINS / 40);
const wanted = (part) => values.only.split(',').includes(part);

const RATIOS = [
  ["Unseen token / HAProxy's jwt_verify", 'unseen', 'haproxyBesideUnseen'],
  ["Unseen token / oauth2-proxy's bearer check", 'unseen', 'oauth2Proxy'],
  ["Due re-check / HAProxy's jwt_verify", 'due', 'haproxyBesideDue'],
  ['Known token / empty node:http answer', 'known', 'empty'],
  ["Whole login / Credo's step", 'login', 'credo'],
];

const plain = await createCompany();
const listUrl = await listen((_req, res) => res.setHeader('Content-Type', list.contentType).end(list.sign()));
const list = new IssuerStatusList({ url: `${listUrl}/status`, signer: plain.seal });
let entries = 0;
const company = { ...plain, newEmployee: () => plain.newEmployee({ status: list.entry(entries++) }) };

const redis = await startRedis(company.folder);
const more = { outbound: { allowPrivate: true } };
const startReplica = (recheckSeconds) => startGateway(company, { store: redis.url, recheckSeconds, more });

async function logEveryoneIn() {
  progress('Logging in');
  const gateway = await startReplica();
  const tokens = [];
  async function logIn(count) {
    const done = await logInMany(company, gateway, count);
    tokens.push(...done.tokens);
    return done;
  }
  if (wanted('login')) {
    const credo = await startCredo();
    await logIn(LOGINS - 15 * LOGINS_IN_SLICE);
    const runs = await repeated(async () => {
      const [ours, theirs] = await inTurns([[gateway, () => logIn(LOGINS_IN_SLICE)], credo.load]);
      return { login: ours.micros, credo: theirs.micros };
    });
    credo.stop();
    printRatios(`${LOGINS} logins`, RATIOS, runs);
    printTable(await redisUse(company, gateway, redis, LOGINS_IN_SLICE));
  } else {
    await logIn(LOGINS);
  }
  await gateway.stop();
  return tokens;
}

async function measureChecks(crowd, sizes) {
  const gateway = await startReplica();
  const bearer = {
    'skip-jwt-bearer-tokens': true,
    'oidc-enabled-signing-alg': 'ES256',
    'oidc-extra-audience': CLIENT.client_id,
  };
  const peers = {
    empty: await startEmptyServer(),
    haproxy: hasHaproxy && (await startHaproxy(company)),
    oauth2Proxy: hasOauth2Proxy && (await startOauth2Proxy(gateway, bearer)),
  };
  if (!hasHaproxy || !hasOauth2Proxy) progress('A proxy is left out: both need Linux and .ci/install-tools');

  for (const size of sizes) {
    progress(`Measuring with ${size} sessions`);
    await crowd.growTo(size);
    if (wanted('unseen')) {
      const runs = await measureUnseen(crowd, { ...peers, gateway, redis });
      printRatios(`${crowd.tokens.length} sessions`, RATIOS, runs);
      printTable([['Bytes read from Redis for an unseen token', median(runs.map((run) => run.redisBytes)).toFixed(0)]]);
    }
    if (wanted('known')) {
      const hasty = await startReplica(DUE_SECONDS);
      printRatios(`${crowd.tokens.length} sessions`, RATIOS, await measureKnown(crowd, { ...peers, gateway, hasty }));
      await hasty.stop();
    }
  }
  await Promise.all([gateway, ...Object.values(peers)].filter(Boolean).map((server) => server.stop()));
}

const crowd = createCrowd(redis, await logEveryoneIn());
if (wanted('unseen') || wanted('known')) await measureChecks(crowd, values.sessions.split(',').map(Number));
await redis.stop();
printMachine();
