// Two replicas on one Redis, whose clock stands still until a step moves it.
import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { parseConfig, startGateway } from '../../src/index.js';
import { entry, listOf } from '../dome/list.js';
import { configure } from '../support/gateway.js';
import { startServer } from '../support/servers.js';
import { decode } from '../support/wallet.js';
import { API, CLIENTS, namesIn, POWER_EXTENSIONS, RULES, SECONDS } from './cast.js';
import { keyNamed, startCompanies } from './companies.js';

export const ISSUER = 'https://login.example.test';
export const SECRET = 'a-secret-that-only-tests-know';

export function clientId(client) {
  const { kind, audiences, skipped } = CLIENTS[client];
  if (kind === 'site' || skipped) return audiences[0];
  return { listed: keyNamed('listed').did, machine: keyNamed('robot').did }[kind] ?? client;
}
export const appOrigin = (client) => `https://${client}.apps.test`;
export const redirectUri = (client) => `${appOrigin(client)}/auth/vc/callback`;

const power = (action) => ({ function: 'ProductOffering', action });

const termsOf = ({ needs, needsType, inGroup, subject = 'key' }) => ({
  requires: { powers: needs && [{ ...power(needs), domain: 'DOME' }], credentialTypes: needsType && [needsType] },
  signOnGroup: inGroup ? 'portals' : undefined,
  subject,
});

function registration(client, logoutUrl) {
  const { kind, audiences, dpop, backChannel } = CLIENTS[client];
  const common = { client_id: clientId(client), resources: audiences, ...termsOf(CLIENTS[client]) };
  if (kind === 'machine') return { ...common, grant_types: ['client_credentials'] };
  return {
    ...common,
    ...(kind === 'public' ? { token_endpoint_auth_method: 'none' } : { client_secret: SECRET, approvals: true }),
    redirect_uris: [redirectUri(client)],
    grant_types: ['authorization_code', 'refresh_token'],
    dpop_bound_access_tokens: dpop,
    backchannel_logout_uri: backChannel && logoutUrl,
  };
}

const settingsFor = (redis, logoutUrl) => ({
  issuer: ISSUER,
  // A busy machine must not pass for an outage.
  store: { url: redis.url, timeoutMs: 10_000 },
  // The default is a part of Redis's size, which the step that fills Redis changes.
  storeBudget: { organizationMegabytes: 64, pendingMegabytes: 64 },
  rateLimit: false,
  session: {
    lifetimeSeconds: SECONDS.session,
    accessTokenSeconds: SECONDS.accessToken,
    recheckSeconds: SECONDS.recheck,
    graceSeconds: SECONDS.grace,
  },
  trust: { statusCacheSeconds: SECONDS.statusCache, powerExtensions: POWER_EXTENSIONS },
  clients: namesIn(CLIENTS, ({ kind }) => kind !== 'site' && kind !== 'listed').map((client) =>
    registration(client, logoutUrl),
  ),
  clientLists: ['clients.yaml'],
  gate: {
    preflights: true,
    audiences: [API, clientId('listed')],
    rules: Object.entries(RULES).map(([path, { needs, ...rule }]) => ({ path, power: needs && power(needs), ...rule })),
    sites: namesIn(CLIENTS, ({ kind }) => kind === 'site').map((site) => ({
      origin: clientId(site),
      ...termsOf(CLIENTS[site]),
    })),
  },
});

const clientList = () =>
  listOf(
    entry(clientId('listed'), appOrigin('listed')),
    entry(clientId('impostor'), appOrigin('impostor'), {
      clientAuthenticationMethods: ['client_secret_post'],
      clientSecret: SECRET,
    }),
  );

// Redis has a clock of its own, so time passes there by shortening the life of every key.
const AGE_KEYS = `for _, key in ipairs(redis.call('KEYS', '*')) do
  redis.call('PEXPIRE', key, redis.call('PTTL', key) - ARGV[1]) end`;

export async function startDeployment(redis, model) {
  await redis.call('config', 'set', 'maxmemory', 0);
  await redis.call('flushall');
  const start = Math.floor(Date.now() / 1000) * 1000;
  const now = () => start + model.now * 1000;
  const companies = await startCompanies(model.lists, start);

  const loggedOut = new Set();
  const apps = await startServer(async (req, res) => {
    loggedOut.add(decode(new URLSearchParams(await text(req)).get('logout_token')).claims.sid);
    res.end();
  });

  const { config, folder, file } = await configure(settingsFor(redis, apps.url), { 'clients.yaml': clientList() });
  const parsed = parseConfig({ ...config, listen: { host: '127.0.0.1', port: 0 } }, { directory: folder.path });
  const audit = [];
  const gateRecords = [];
  const record = (fields) => void (fields.audit && (fields.audit === 'gate' ? gateRecords : audit).push(fields));
  const log = { debug: record, info: record, warn: record, error: record };
  const startReplica = (aheadSeconds = 0) => startGateway(parsed, { log, now: () => now() + aheadSeconds * 1000 });
  const replicas = await Promise.all([startReplica(), startReplica()]);

  const agent = new Agent({ keepAlive: true, timeout: 2000 });
  let turn = 0;
  /** Without `replica` the replicas take turns, as behind a load balancer. */
  function send(path, { replica = replicas[turn++ % 2], method = 'GET', headers = {}, body = undefined } = {}) {
    return new Promise((resolve, reject) => {
      const sent = request({ host: '127.0.0.1', port: replica.port, path, method, headers, agent }, async (res) => {
        const content = await text(res);
        const json = content && res.headers['content-type']?.includes('json') ? JSON.parse(content) : undefined;
        resolve({ status: res.statusCode, headers: res.headers, text: content, json });
      });
      sent.on('error', reject).end(body);
    });
  }

  return {
    redis,
    replicas,
    startReplica,
    configFile: file,
    mandates: companies.mandates,
    /** Every audit record but the gate's, which are in `gateRecords`. */
    audit,
    gateRecords,
    /** The ids of the sessions that back-channel logout has named. */
    loggedOut,
    /** By session id, the `sub` that its app was given. */
    subjects: new Map(),
    epochSeconds: () => now() / 1000,
    send,
    route: (url) => String(url).replace(ISSUER, replicas[turn++ % 2].url),
    ageKeys: (seconds) => redis.call('eval', AGE_KEYS, 0, seconds * 1000),
    async close() {
      agent.destroy();
      await Promise.all(replicas.map((replica) => replica.close()));
      await Promise.all([companies.close(), apps.close()]);
      folder.remove();
    },
  };
}
