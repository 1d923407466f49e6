import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { saveExamples } from '../sandbox/examples.js';
import { DEV } from '../sandbox/support.js';
import { answerOf, newAgent } from '../support/agent.js';
import { logIn } from '../support/login.js';
import { COMPANY, mandate, pki } from '../support/mandates.js';
import { brokenLinksIn, pagesIn } from '../support/markdown.js';
import { describeInCi, ROOT } from '../support/needs.js';
import { linkOn } from '../support/page.js';
import { temporaryFolder } from '../support/servers.js';
import { fetchRequest, newHolder, present } from '../support/wallet.js';
import { gatewayAt, launch, run, SLOW_MS } from './support.js';

const SOURCES = ['package.json', 'package-lock.json', '.npmrc', '.gitignore', 'tsconfig.json', 'LICENSE'];
const MANUAL = [...pagesIn(ROOT).filter((page) => !page.startsWith('docs')), 'docs', 'helm', 'compose.yaml'];

const PROGRAM = `
import { readFileSync } from 'node:fs';
import { createVerifier, type Verdict } from 'lear-gateway';
import { authenticate, requirePower } from 'lear-gateway/express';

const verdict: Verdict = await createVerifier({ trust: { anchors: ['root.pem'] } }).verify(readFileSync('a.jwt', 'utf8'));
// @ts-expect-error A refusal has no mandate.
void verdict.mandate;
console.log(verdict.valid ? verdict.mandate.organization.id : verdict.reason, typeof authenticate, typeof requirePower);
`;

const TEST_PROGRAM = `
import { startSandbox, type Sandbox, type TokenResponse } from 'lear-gateway/testing';

const sandbox: Sandbox = await startSandbox({ wallet: { profiles: ['haip'] }, gate: { rules: [{ path: '/', allow: 'authenticated' }] } });
const ana = await sandbox.employee({ organization: 'VATES-B00000017', powers: [{ function: 'ProductOffering', action: ['Create'] }] });
const tokens: TokenResponse = await sandbox.login(ana, { scope: 'openid' });
// @ts-expect-error There is no such case.
await sandbox.employee({ case: 'lucky' }).catch(() => undefined);
await sandbox.close();
console.log(tokens.token_type);
`;

// A large body that nobody reads keeps its socket open, and with it Jest's worker, even after the server has gone.
const statusAt = async (url) => (await answerOf(await fetch(url))).status;

/** Each gives what to install, from a copy of the sources: a build here would take dist/ from under the other tests. */
const WAYS = {
  async 'npm pack'(copy) {
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
    await run(['npm', 'pack'], { cwd: copy });
    return join(
      copy,
      readdirSync(copy).find((name) => name.endsWith('.tgz')),
    );
  },
  async 'a git URL'(copy) {
    const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@example.org', '-c', 'commit.gpgsign=false'];
    for (const step of [['init'], ['add', '.'], ['commit', '-m', 'Test']]) await run([...git, ...step], { cwd: copy });
    return `git+${pathToFileURL(copy)}`;
  },
};

for (const [way, prepare] of Object.entries(WAYS)) {
  describeInCi({ tools: way === 'npm pack' ? ['npm'] : ['npm', 'git'] }, `installed from ${way}`, () => {
    let folder, cwd, bin;
    beforeAll(async () => {
      folder = temporaryFolder();
      const copy = join(folder.path, 'copy');
      for (const name of [...SOURCES, ...MANUAL, 'src', 'config', 'scripts']) {
        cpSync(join(ROOT, name), join(copy, name), { recursive: true });
      }
      mkdirSync((cwd = join(folder.path, 'app')));
      writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
      await run(['npm', 'install', await prepare(copy)], { cwd });
      bin = join(cwd, 'node_modules/.bin/lear-gateway');
    }, SLOW_MS);
    afterAll(() => folder.remove());

    test('the bin runs the demo, through a whole login', async () => {
      const demo = await launch([bin, 'demo', '--port', '0'], /http:\S+/, { cwd });
      try {
        const url = new URL(demo.match).origin;
        const agent = newAgent({ issuer: url });
        const [page, wallet] = [await agent.open(`${url}/login`), await agent.open(`${url}/wallet`)];
        for (const [, asset] of (page.text + wallet.text).matchAll(/="([^"]+\.(?:css|js|svg))"/g)) {
          expect([asset, await statusAt(new URL(asset, url))]).toEqual([asset, 200]);
        }
        const holder = newHolder();
        const issued = await agent.send(`${url}/issuer/credentials`, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify({ sample: 'good', jwk: holder.jwk }),
        });
        const answer = await present(await fetchRequest(linkOn(page.text)), { ...issued.json, holder });
        expect((await agent.open(answer.json.redirect_uri)).text).toContain('GoodAir');
      } finally {
        await demo.close();
      }
    });

    test(
      'dev serves its pages, and takes what issue prints',
      async () => {
        const holder = newHolder();
        const credential = (await run([bin, 'issue', '--dir', 'sandbox', '--holder', holder.did], { cwd })).trim();
        const dev = await launch([bin, 'dev', '--port', '0', '--dir', 'sandbox'], /http:\S+/, { cwd });
        try {
          const { claims } = await logIn(gatewayAt(dev.match), { client: DEV, mandate: { credential, holder } });
          expect(claims.sub).toBe(holder.did);
          for (const file of ['home.css', 'home.js', 'jsqr.js']) {
            expect([file, await statusAt(`${dev.match}/sandbox/static/${file}`)]).toEqual([file, 200]);
          }
        } finally {
          await dev.close();
        }
      },
      SLOW_MS,
    );

    test(
      'the testing kit is typed, and passes the manual’s API test',
      async () => {
        writeFileSync(join(cwd, 'kit.ts'), TEST_PROGRAM);
        const tsc = [process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc')];
        await run([...tsc, '--strict', '--module', 'nodenext', '--types', 'node', 'kit.ts'], { cwd });
        expect(await run([process.execPath, 'kit.js'], { cwd })).toBe('Bearer\n');
        saveExamples(cwd);
        expect(await run([process.execPath, '--test-reporter=tap', 'api.test.js'], { cwd })).toContain('# pass 2');
      },
      SLOW_MS,
    );

    test('the whole manual is there, and its links resolve', () => {
      const installed = join(cwd, 'node_modules/lear-gateway');
      expect(pagesIn(installed)).toEqual(pagesIn(ROOT));
      expect(pagesIn(installed).flatMap((page) => brokenLinksIn(join(installed, page)))).toEqual([]);
    });

    test('init writes a configuration that check accepts', async () => {
      await run([bin, 'init', 'gateway'], { cwd });
      await run([bin, 'check', '--config', 'gateway/config.yaml'], { cwd });
      expect(existsSync(join(cwd, 'gateway/gateway.schema.json'))).toBe(true);
    });

    test(
      'a strict TypeScript program compiles against the library, and verifies a credential',
      async () => {
        const files = { 'main.ts': PROGRAM, 'root.pem': (await pki()).root.pem, 'a.jwt': (await mandate()).credential };
        for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
        const tsc = [process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc')];
        await run([...tsc, '--strict', '--module', 'nodenext', '--types', 'node', 'main.ts'], { cwd });
        expect(await run([process.execPath, 'main.js'], { cwd })).toBe(`${COMPANY} function function\n`);
      },
      SLOW_MS,
    );
  });
}
