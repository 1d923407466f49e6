import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../support/needs.js';

test('new keys can be read while the collector runs often', () => {
  const script = `
    import { createKeyPair } from '${new URL('dist/jws/key-pair.js', pathToFileURL(ROOT))}';
    const seen = new Set();
    for (let count = 0; count < 300; count++) {
      const { publicKey } = createKeyPair();
      for (let read = 0; read < 50; read++) seen.add(publicKey.export({ format: 'jwk' }).x);
    }
    console.log(seen.size);`;
  const args = ['--max-semi-space-size=1', '--input-type=module', '-e', script];
  expect(execFileSync(process.execPath, args, { timeout: 50_000, killSignal: 'SIGKILL' }).toString()).toBe('300\n');
});
