import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { stringify } from 'yaml';
import { readYaml } from '../../src/common/yaml.js';
import { cli } from '../support/cli.js';
import { configure } from '../support/gateway.js';

const read = (text) => readYaml(Buffer.from(text)).value;

test.each([
  ['a tab', 'a:\n  b: 1\n\tc: 2\n', 3, 'a tab indents'],
  ['a tab in a list', 'a:\n\t- b: 1\n', 2, 'a tab indents'],
  ['a tab after spaces', 'a:\n  - b: 1\n  \tc: 2\n', 3, 'a tab indents'],
  ['a long dash', 'a:\n  – b: 1\n    c: 2\n', 2, 'type a plain -'],
  ['a bullet among dashes', 'a:\n  - b\n  • c\n', 3, 'type a plain -'],
  ['no space after a colon', 'a: 1\nb:2\nc: 3\n', 2, 'a space after it'],
  ['no colon on the last line', 'a: 1\nb\n', 2, 'its colon'],
  ['too little indentation', 'a:\n    b: 1\n  c: 2\n', 3, 'line it up'],
  ['too much indentation', 'a:\n  b: 1\n\n    c: 2\n', 4, 'indented further'],
  ['a key that is out of line with its dash', 'a:\n  - b: 1\n   c: 2\n', 3, 'line it up'],
  ['a colon in a value', 'a: 1\nb: SECRET: x\n', 2, 'put it in quotes'],
  ['an open quote', 'a: "SECRET\nb: 1\nc: 2\n', 1, 'no closing "'],
  ['an open quote that a later one closes', "a:\n  - 'SECRET\n  - b\n  - 'c'\n", 2, "no closing '"],
  ['an open bracket', 'a: [b, c\nd: 1\n', 1, 'no closing ]'],
  ['a value that starts with @', 'a: 1\nb: @SECRET\n', 2, 'must be in quotes'],
  ['a value that starts with *', 'a: 1\nb: *SECRET\n', 2, 'put it in quotes'],
  ['text after a quote', 'a: 1\nb: "x"SECRET\n', 2, 'out of place'],
  ['a Windows path', 'a: 1\nb: "C:\\keys\\SECRET"\n', 2, 'use single quotes'],
  ['a Markdown fence', '```yaml\na: 1\n```\n', 1, 'remove the ```'],
  ['a second document', 'a: 1\n---\nb: 2\n', 2, 'second document'],
  ['a variable in brackets', 'a: 1\nb: [${SECRET}]\n', 2, 'put "${NAME}" in quotes'],
  ['a repeated key', 'a: 1\nb: 2\na: 3\n', 3, '"a" is given twice'],
])('%s is one error, at its line', (_what, text, line, cause) => {
  const issues = [{ line, message: expect.stringContaining(cause) }];
  expect(() => read(text)).toThrow(expect.objectContaining({ issues, message: expect.not.stringContaining('SECRET') }));
});

test.each(['\u00A0', '\u202F', '\u3000', ' \u200B'])('the space %j parts values, and stays inside them', (space) => {
  const text = `a:_\n__-_"b":_1_#_c\n____d:_{_e:_[f,_g]_}_\nh:_'x:_y'\ni:_x_y\n`.replaceAll('_', space);
  expect(read(text)).toEqual({ a: [{ b: 1, d: { e: ['f', 'g'] } }], h: `x:${space}y`, i: `x${space}y` });
});

test('whatever is written is read back, under any line ends', () => {
  const ends = fc.constantFrom('\n', '\r\n', '\r');
  const property = fc.property(
    fc.dictionary(fc.stringMatching(/^[a-z]+$/), fc.array(fc.string())),
    ends,
    (value, end) => {
      expect(read(`# a comment\n${stringify(value)}`.replaceAll('\n', end))).toEqual(value);
    },
  );
  fc.assert(property, { seed: 1 });
});

test('check names the line in a client list, for an error and for an entry that is skipped', async () => {
  const { file, folder } = await configure({ clientLists: ['list.yaml'] });
  const list = join(folder.path, 'list.yaml');
  const check = (text) => (writeFileSync(list, text), cli(['check', '--config', file]));
  const good = 'clients:\n  - clientId: a\n    clientAuthenticationMethods: [none]\n';
  const [tabbed, skipped] = [await check(`${good}\turl: x\n`), await check(`${good}  - clientId: 7\n`)];
  folder.remove();
  expect(tabbed).toMatchObject({ code: 2, stderr: expect.stringContaining(`${list}:4: a tab indents`) });
  expect(skipped).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('entry 2 (7) at line 4 is skipped: clientId: must be text'),
  });
});

test('a value that is wrong for its curly quotes is said to be', async () => {
  const { file, folder } = await configure({ issuer: '“https://login.example.org”', trust: { status: 'never' } });
  const { stderr } = await cli(['check', '--config', file]);
  folder.remove();
  expect(stderr.split('\n').filter((line) => line.includes('curly quotes'))).toEqual([
    expect.stringContaining('issuer: '),
  ]);
  expect(stderr).toContain('trust.status: ');
});
