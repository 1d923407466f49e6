import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LANGUAGES } from '../../src/pages/language.js';
import { RECEIPT_TEXTS } from '../../src/pages/text/receipt/index.js';
import { receiptPage } from '../../src/index.js';
import { MARKET, OFFER, TERMS } from '../support/approval.js';
import { cli } from '../support/cli.js';
import { gatewayFor, newKeyPem, testGateway } from '../support/gateway.js';
import { mandate } from '../support/mandates.js';
import { unescape } from '../support/page.js';
import { newHolder } from '../support/wallet.js';
import { failureOf, checkReceiptFrom, keyOf, receiptOf } from './support.js';

const HOSTILE = '<script>alert(1)</script>\u001b[2J\u202e\u200f';
const gateway = gatewayFor(() => testGateway({ clients: [MARKET] }));
let receipt, did;

const write = (name, content) => (writeFileSync(join(gateway.folder, name), content), name);
const read = (name) => readFileSync(join(gateway.folder, name), 'utf8');
const run = (...args) => cli(['receipt', ...args], { cwd: gateway.folder });
const named = (...args) => run('receipt.jwt', '--anchor', 'root.pem', '--sealed-by', did, ...args);

async function outcomeOf(running) {
  const { code, stdout } = await running;
  return `${code} ${failureOf(JSON.parse(stdout))}`;
}

beforeAll(async () => {
  const details = [{ ...OFFER, fields: [...OFFER.fields, { label: HOSTILE, value: HOSTILE }] }];
  receipt = await receiptOf(gateway, { details, mandate: await mandate({ mandatee: { lastName: '<b>Prueba</b>' } }) });
  ({ did } = keyOf(gateway));
  write('receipt.jwt', `${receipt}\n`);
});

test('it says who approved what, whose key sealed it, who vouches for the time, and what that is worth', async () => {
  const { code, stdout } = await named('--sealed-by', newHolder().did);
  expect(code).toBe(0);
  for (const line of [
    /^VALID: an approval for GoodAir/,
    /Price +12000 EUR/,
    `Sealed by        ${did}`,
    /Time vouched by +only the gateway/,
    'not a qualified electronic signature',
  ]) {
    expect(stdout).toMatch(line);
  }
  expect(['\u001b', '\u202e', '\u200f'].filter((character) => stdout.includes(character))).toEqual([]);
});

test("its JSON is the library function's verdict, here from standard input and the configuration's keys", async () => {
  const { code, stdout } = await cli(['receipt', '-', '--config', gateway.file, '--offline', '--json'], {
    input: receipt,
  });
  const { notes, ...verdict } = JSON.parse(stdout);
  expect([code, notes.length, verdict]).toEqual([
    0,
    1,
    JSON.parse(JSON.stringify(await checkReceiptFrom(gateway, receipt))),
  ]);
  expect(Object.keys(verdict)).toEqual(
    expect.arrayContaining(['valid', 'at', 'mandate', 'checks', 'authorization_details']),
  );
});

test('after a rotation the old key has to be named, and the private keys need not be at hand', async () => {
  const config = (name, signingKeys) => [
    '--config',
    write(name, JSON.stringify({ signingKeys, trust: { anchors: ['root.pem'] } })),
    '--json',
  ];
  const rotated = config('rotated.yaml', [write('new.pem', newKeyPem())]);
  const absent = config('absent.yaml', ['${ABSENT_KEY}']);
  const outcomes = [
    rotated,
    [...rotated, '--sealed-by', did],
    [...absent, '--sealed-by', did],
    ['--anchor', 'root.pem', '--json'],
  ];
  expect(await Promise.all(outcomes.map((args) => outcomeOf(run('receipt.jwt', ...args))))).toEqual([
    '1 seal: seal_untrusted',
    '0 valid',
    '0 valid',
    '1 seal: seal_untrusted',
  ]);
  expect(await run('receipt.jwt', ...absent)).toMatchObject({ code: 2, stderr: expect.stringContaining('ABSENT_KEY') });
});

test("the address of the gateway's time-stamp authority need not be at hand, but its roots have to be", async () => {
  const under = (receipts) => named('--config', write('stamps.yaml', JSON.stringify({ receipts })), '--json');
  expect(await outcomeOf(under({ timestampUrl: '${ABSENT_URL}' }))).toBe('0 valid');
  expect(await under({ timestampRoots: ['${ABSENT_ROOT}'] })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('ABSENT_ROOT'),
  });
});

test('--document takes the approved bytes under any name, and no others', async () => {
  const [same, other] = [write('copy.txt', TERMS), write('terms.txt', TERMS.replace('one', 'ten'))];
  expect(JSON.parse((await named('--document', same, '--json')).stdout).matchedDocuments).toEqual([
    OFFER.documents[0].sha256,
  ]);
  expect(await outcomeOf(named('--document', same, '--document', other, '--json'))).toBe(
    '1 document: document_mismatch',
  );
  const documents = [{ name: 'terms.txt', content: Buffer.from('other') }];
  expect(failureOf(await checkReceiptFrom(gateway, receipt, { documents }))).toBe('document: document_mismatch');
});

test('--html writes one page of text, with nothing to run or fetch; for a refused receipt it repeats no claim', async () => {
  await Promise.all([
    named('--html', 'good.html', '--lang', 'es'),
    run('receipt.jwt', '--sealed-by', did, '--html', 'bad.html'),
  ]);
  const [good, bad] = [read('good.html'), read('bad.html')];
  expect(good).not.toMatch(/<(script|img|link|iframe|b)\b|\b(src|href)=|url\(|@import|\u202e|\u200f/);
  for (const words of [
    'Luis <b>Prueba</b>',
    'VATES-B00000017',
    OFFER.title,
    '12000 EUR a year',
    'Demo Root CA',
    did,
    'firma electrónica cualificada',
  ]) {
    expect(unescape(good)).toContain(words);
  }
  expect([bad.includes('This receipt is not valid'), bad.includes(OFFER.title)]).toEqual([true, false]);
});

test.each(LANGUAGES)('the page exists in %s', async (language) => {
  const page = receiptPage(await checkReceiptFrom(gateway, receipt), language);
  expect(page).toContain(`<html lang="${language}">`);
  expect(page).toContain(RECEIPT_TEXTS[language].byGateway);
});

test.each([
  [['--sealed-by', 'did:key:z'], '--sealed-by'],
  [['--document', 'absent.pdf'], 'no such file'],
  [['--html', './receipt.jwt'], 'overwrite'],
  [['--at', '2027-01-01'], 'unknown option'],
])('%j is wrong usage', async (args, words) => {
  expect(await named(...args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(words) });
});

test('the function takes a receipt as it may have been saved, refuses anything else, and rejects wrong options', async () => {
  const wrapped = receipt.replace(/.{76}/g, '$&\r\n');
  for (const saved of [wrapped, JSON.stringify(receipt), Buffer.from(`\ufeff${wrapped}`, 'utf16le')]) {
    expect(failureOf(await checkReceiptFrom(gateway, saved))).toBe('valid');
  }
  for (const other of ['', Buffer.from([0xc3, 0x28, 0x01]), (await mandate()).credential]) {
    expect(failureOf(await checkReceiptFrom(gateway, other))).toBe('seal: malformed');
  }
  expect(failureOf(await checkReceiptFrom(gateway, 'x'.repeat(9_000_000)))).toBe('seal: too_large');
  await expect(checkReceiptFrom(gateway, receipt, { sealedBy: ['gateway'] })).rejects.toMatchObject({
    name: 'ConfigError',
  });
});
