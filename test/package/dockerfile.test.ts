// There is no Docker engine here, so the Dockerfile's steps are carried out in folders, with this machine's Node.js.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse, stringify } from 'yaml';
import { SHOP } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { pki } from '../support/mandates.js';
import { describeInCi, describeWith, ROOT } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { freePort, temporaryFolder } from '../support/servers.js';
import { gatewayAt, launch, run, SLOW_MS } from './support.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const INSTRUCTIONS = [
  ...read('Dockerfile')
    .replace(/\\\r?\n/g, '')
    .matchAll(/^([A-Z]+) (.*)$/gm),
];
const CONTEXT = read('.dockerignore').match(/(?<=^!).*/gm);

function copy(stage, stages, text) {
  const [, from, paths] = /^(?:--from=(\S+) )?(.*)$/.exec(text);
  const sources = paths.split(' ');
  const target = sources.pop();
  for (const source of sources) {
    if (!from) expect(CONTEXT).toContain(source);
    const path = join(from ? stages[from].root : ROOT, source);
    const name = target.endsWith('/') && statSync(path).isFile() ? basename(source) : '';
    cpSync(path, join(stage.cwd, target, name), { recursive: true, verbatimSymlinks: true });
  }
}

/** Gives the last stage: its folder, its environment, and the text of its other instructions by name. */
async function build(folder) {
  const stages = {};
  let stage;
  for (const [, keyword, text] of INSTRUCTIONS) {
    if (keyword === 'FROM') {
      const [, name = 'image'] = text.split(' AS ');
      stage = stages[name] = { root: join(folder, name), env: {} };
    } else if (keyword === 'WORKDIR') mkdirSync((stage.cwd = join(stage.root, text)), { recursive: true });
    else if (keyword === 'COPY') copy(stage, stages, text);
    else if (keyword === 'RUN') await run(['sh', '-c', text], stage);
    else if (keyword === 'ENV') {
      Object.assign(stage.env, Object.fromEntries(text.split(' ').map((pair) => pair.split('='))));
    } else stage[keyword] = text;
  }
  return stage;
}

describeInCi({ tools: ['npm', 'sh'] }, "the Dockerfile's last stage", () => {
  let folder, image;
  beforeAll(async () => {
    folder = temporaryFolder();
    image = await build(folder.path);
  }, SLOW_MS);
  afterAll(() => folder.remove());

  const inImage = (words) => words.map((word) => (word.startsWith('/') ? join(image.root, word) : word));
  const listOf = (keyword) => JSON.parse(image[keyword].slice(image[keyword].indexOf('[')));
  const files = () =>
    readdirSync(image.root, { recursive: true }).map((name) => `${name} ${statSync(join(image.root, name)).mtimeMs}`);

  /** What `init` writes, moved to a free port on loopback, with the tests' anchor and client. */
  async function configure(directory) {
    await run(inImage([...listOf('ENTRYPOINT'), 'init', directory]), image);
    const [file, anchor] = inImage([`${directory}/config.yaml`, `${directory}/root.pem`]);
    const port = await freePort();
    const config = parse(readFileSync(file, 'utf8'));
    Object.assign(config, { issuer: `http://127.0.0.1:${port}`, clients: [SHOP], trust: { anchors: ['root.pem'] } });
    config.listen.port = port;
    writeFileSync(file, stringify(config));
    writeFileSync(anchor, (await pki()).root.pem);
    return { file, issuer: config.issuer, env: { ...image.env, LEAR_HOST: '127.0.0.1', LEAR_HEALTH_PORT: `${port}` } };
  }

  test('is not root, and holds no sources and no build tools', () => {
    expect(image.USER).toMatch(/^[1-9]\d*:[1-9]\d*$/);
    const unwanted = ['src', 'node_modules/typescript', 'node_modules/jest'];
    expect(unwanted.filter((name) => existsSync(join(image.cwd, name)))).toEqual([]);
  });

  test('serves a login without writing a file, is healthy meanwhile, and ends on SIGTERM', async () => {
    const { issuer, env } = await configure('/etc/lear-gateway');
    const [nowhere] = inImage(['/absent']);
    const options = { cwd: image.cwd, env: { ...env, HOME: nowhere, TMPDIR: nowhere } };
    const before = files();
    const container = await launch(inImage([...listOf('ENTRYPOINT'), ...listOf('CMD')]), /"listening"/, options);
    try {
      await logIn(gatewayAt(issuer));
      await run(listOf('HEALTHCHECK'), options);
    } finally {
      expect(await container.close()).toBe(0);
    }
    expect(files()).toEqual(before);
    await expect(run(listOf('HEALTHCHECK'), options)).rejects.toThrow('ECONNREFUSED');
  });

  describeWith({ tools: ['redis-server'] }, 'under compose.yaml', () => {
    test("keeps its sessions in a Redis that runs with the file's options", async () => {
      const { gateway, redis: service } = parse(read('compose.yaml')).services;
      const redis = await startRedis({ lines: () => service.command.join(' ').split(' --').slice(1) });
      const { file, issuer, env } = await configure('/deploy');
      for (const [name, value] of Object.entries(gateway.environment)) {
        env[name] = value.replace('redis:6379', redis.address);
      }
      const command = [...inImage(listOf('ENTRYPOINT')), 'serve', '--config', file];
      const container = await launch(command, /"listening"/, { env });
      try {
        await logIn(gatewayAt(issuer));
        expect(await redis.call('keys', 'lear:session:*')).toHaveLength(1);
      } finally {
        await container.close().finally(redis.stop);
      }
    });
  });
});
