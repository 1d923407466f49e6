import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Linter } from 'eslint';
import parser from 'typescript-eslint';
import { noImportCycle } from '../../scripts/lint/no-import-cycle.js';
import { temporaryFolder } from '../support/servers.js';

/** The linter's messages about a.ts. */
function lint(files) {
  const { path, remove } = temporaryFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(path, name), text);
  const config = {
    files: ['*.ts'],
    languageOptions: { parser: parser.parser },
    plugins: { local: { rules: { cycle: noImportCycle } } },
    rules: { 'local/cycle': 'error' },
  };
  const messages = new Linter({ cwd: path }).verify(files['a.ts'], config, join(path, 'a.ts'));
  remove();
  return messages.map(({ message }) => message);
}

const CHAIN = { 'a.ts': "import type { B } from './b.js';", 'b.ts': "export * from './c.js';" };

test('the linter reports a cycle of type imports', () => {
  const messages = lint({ ...CHAIN, 'c.ts': "import type { A } from './a.js';" });
  expect(messages).toEqual(['This import makes a cycle: b.ts -> c.ts -> a.ts.']);
});

test('and no chain that ends', () => {
  expect(lint({ ...CHAIN, 'c.ts': 'export type B = 1;' })).toEqual([]);
});
