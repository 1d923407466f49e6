import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/needs.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');

test('the dependencies are the packages that src/ loads', () => {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const loading = /(?:from |^import |import\(|require\(|\)\.resolve\()'((?:@[\w-]+\/)?\w[\w.-]*)(?:\/[^']*)?'/gm;
  const codeOf = (name) => read(join('src', name)).replace(/^ *\*.*$/gm, '');
  const loaded = sources.flatMap((name) => [...codeOf(name).matchAll(loading)].map(([, module]) => module));
  // The library's own types mention those of Node.js and Express.
  const expected = [...new Set(loaded), '@types/express', '@types/node'];
  expect(Object.keys(JSON.parse(read('package.json')).dependencies)).toEqual(expected.sort());
});

test.each(['package-lock.json', 'test/outside/clients/package-lock.json', 'test/outside/wallets/package-lock.json'])(
  '%s names no registry',
  (name) => {
    expect(Object.values(JSON.parse(read(name)).packages).filter(({ resolved }) => resolved)).toEqual([]);
  },
);
