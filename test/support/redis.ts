import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Redis } from 'ioredis';
import { which } from './needs.js';
import { eventually, freePort, temporaryFolder } from './servers.js';

const HOST = '127.0.0.1';

export const TLS_NAME = 'tls.example.test';

/** Makes a self-signed certificate for localhost, 127.0.0.1 and `TLS_NAME`, and gives the paths of its files. */
export async function makeTlsFiles(folder) {
  const [cert, key] = [join(folder, 'tls.pem'), join(folder, 'tls.key')];
  const options = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost'.split(' ');
  const names = ['-addext', `subjectAltName=DNS:localhost,DNS:${TLS_NAME},IP:${HOST}`];
  await promisify(execFile)('openssl', ['req', ...options, ...names, '-out', cert, '-keyout', key]);
  return { cert, key };
}

/**
 * A real redis-server on loopback. `store` is the value for a configuration's `store` key. `lines(port)` gives further
 * lines of redis.conf. After `kill()`, `start()` brings it back empty on the same port.
 */
export async function startRedis({ lines = (_port) => [], sentinel = false, program = 'redis-server' } = {}) {
  const folder = temporaryFolder();
  const port = await freePort();
  const conf = join(folder.path, 'redis.conf');
  const usual = [`port ${port}`, `bind ${HOST}`, `dir ${folder.path}`];
  const data = sentinel ? [] : ['save ""', 'repl-diskless-sync-delay 0'];
  writeFileSync(conf, [...usual, ...data, ...(await lines(port)), ''].join('\n'));

  let child;
  const killAtExit = () => child.kill('SIGKILL');
  process.on('exit', killAtExit);

  /** One command, over a connection of its own. */
  async function call(...command) {
    const client = new Redis({ host: HOST, port, retryStrategy: null, enableReadyCheck: false, protocol: 2 });
    try {
      return await client.on('error', () => undefined).call(...command);
    } finally {
      client.disconnect();
    }
  }

  async function start() {
    child = spawn(which(program), [conf, ...(sentinel ? ['--sentinel'] : [])]);
    let output = '';
    await new Promise((resolve, reject) => {
      child.on('error', reject).on('exit', () => reject(new Error(`redis-server ended:\n${output}`)));
      child.stderr.on('data', (chunk) => (output += chunk));
      child.stdout.on('data', (chunk) => /Ready to accept|Sentinel ID/.test((output += chunk)) && resolve());
    });
  }

  async function kill() {
    if (child.exitCode === null && child.signalCode === null) await (child.kill('SIGKILL') && once(child, 'exit'));
  }

  async function stop() {
    await kill();
    process.off('exit', killAtExit);
    folder.remove();
  }

  await start();
  const url = `redis://${HOST}:${port}`;
  const [freeze, thaw] = ['SIGSTOP', 'SIGCONT'].map((signal) => () => child.kill(signal));
  return { url, store: url, port, address: `${HOST}:${port}`, call, start, kill, freeze, thaw, stop };
}

/** The rights that docs/deploying.md says the gateway needs. */
export const ACL_RULES = '~lear:* &lear:* +get +set +del +incrby +eval +publish +subscribe +scan +ping +info';
export const SENTINEL_ACL_RULES = '&* +sentinel|get-master-addr-by-name +sentinel|sentinels +subscribe';

const PASSWORD = 'p@ss/word';

/**
 * Starts the servers of one topology. If `secure`, the gateway and their peers reach them over TLS with a client
 * certificate, and the gateway's user has no rights but `rules`. `call` goes on using a plain port.
 */
async function serverGroup(secure, rules, program) {
  const folder = temporaryFolder();
  const { cert, key } = secure ? await makeTlsFiles(folder.path) : {};
  const started = [];

  async function add(lines, { sentinel = false, rights = rules } = {}) {
    const tlsPort = secure ? await freePort() : undefined;
    const files = [`tls-cert-file ${cert}`, `tls-key-file ${key}`, `tls-ca-cert-file ${cert}`];
    const guards = [`tls-port ${tlsPort}`, ...files, 'tls-replication yes', 'tls-cluster yes'];
    const user = `user gateway on >${PASSWORD} ${rights}`;
    const server = await startRedis({
      sentinel,
      program,
      lines: () => [...(secure ? [...guards, user] : []), ...lines],
    });
    started.push({ ...server, peerPort: tlsPort ?? server.port, address: `${HOST}:${tlsPort ?? server.port}` });
    return started.at(-1);
  }

  return {
    add,
    account: secure ? { username: 'gateway', password: PASSWORD } : {},
    tls: secure ? { tls: { ca: cert, cert, key } } : {},
    stop: () => Promise.all(started.map((server) => server.stop())).then(folder.remove),
  };
}

export async function startSecureRedis({ program } = {}) {
  const { add, tls, stop } = await serverGroup(true, ACL_RULES, program);
  const redis = await add([]);
  const url = `rediss://gateway:${encodeURIComponent(PASSWORD)}@localhost:${redis.peerPort}`;
  return { ...redis, url, store: { url, ...tls }, stop };
}

/** A master, its replicas and one Sentinel. `master()` gives the server that the Sentinel names now. */
export async function startSentinel({ replicas = 1, secure = false, program } = {}) {
  const { add, account, tls, stop } = await serverGroup(secure, `${ACL_RULES} +wait`, program);
  const first = await add([]);
  const follow = () => add([`replicaof ${HOST} ${first.peerPort}`]);
  const servers = [first, ...(await Promise.all(Array.from({ length: replicas }, follow)))];
  await eventually(async () => {
    const online = (await first.call('info', 'replication')).match(/state=online/g) ?? [];
    if (online.length < replicas) throw new Error('the replicas are not in step yet');
  });
  const watch = [
    `sentinel monitor main ${HOST} ${first.peerPort} 1`,
    'sentinel down-after-milliseconds main 2000',
    'sentinel failover-timeout main 5000',
  ];
  const sentinel = await add(watch, { sentinel: true, rights: SENTINEL_ACL_RULES });
  await eventually(async () => {
    const known = (await sentinel.call('sentinel', 'replicas', 'main')).filter((fields) => fields.includes('ok'));
    if (known.length < replicas) throw new Error('the Sentinel has not met the replicas yet');
  });

  async function master() {
    const [, port] = await sentinel.call('sentinel', 'get-master-addr-by-name', 'main');
    return servers.find(({ peerPort }) => peerPort === Number(port));
  }
  const store = { sentinel: { name: 'main', nodes: [sentinel.address], ...account }, ...account, ...tls };
  return { store, servers, sentinel, master, stop };
}

const SLOTS = [
  [0, 5460],
  [5461, 10922],
  [10923, 16383],
];

/** A Cluster of three masters. `addReplica(master)` resolves when the new node could take that one's place. */
export async function startCluster({ secure = false, program } = {}) {
  const { add, account, tls, stop } = await serverGroup(secure, `${ACL_RULES} +cluster|slots`, program);
  const servers = [];
  async function addNode(range) {
    const bus = await freePort();
    const server = await add(['cluster-enabled yes', `cluster-port ${bus}`]);
    if (range) await server.call('cluster', 'addslotsrange', ...range);
    await server.call('cluster', 'set-config-epoch', servers.length + 1);
    for (const other of servers) await server.call('cluster', 'meet', HOST, other.peerPort, other.bus);
    servers.push({ ...server, bus });
    return server;
  }
  for (const range of SLOTS) await addNode(range);
  await eventually(async () => {
    const states = await Promise.all(servers.map((server) => server.call('cluster', 'info')));
    if (!states.every((state) => state.includes('cluster_state:ok'))) throw new Error('the Cluster has not formed yet');
  });

  async function addReplica(master) {
    const [replica, id] = [await addNode(), await master.call('cluster', 'myid')];
    await eventually(() => replica.call('cluster', 'replicate', id));
    await eventually(async () => {
      const known = await Promise.all(servers.map((server) => server.call('cluster', 'replicas', id)));
      const inStep = (await replica.call('info', 'replication')).includes('master_link_status:up');
      if (!inStep || known.some(({ length }) => length === 0)) throw new Error('the replica is not in step yet');
    });
    return replica;
  }
  const store = { cluster: { nodes: servers.map(({ address }) => address) }, ...account, ...tls };
  return { store, servers, addReplica, stop };
}

/** Every way to run Redis, for `describe.each`. */
export const TOPOLOGIES = [
  ['a single Redis', startRedis],
  ['Redis with TLS and an ACL user', startSecureRedis],
  ['Redis under Sentinel, with TLS and ACL users', (options) => startSentinel({ ...options, secure: true })],
  ['a Redis Cluster, with TLS and an ACL user', (options) => startCluster({ ...options, secure: true })],
];
