import { extractPastedCredential } from '../../src/cli/extract-credential.js';
import { signJws } from '../../src/jws/compact.js';
import { mandate } from '../support/mandates.js';
import { decode, presentation } from '../support/wallet.js';

const wrap = (text, end = '\n') => text.replace(/.{64}/g, `$&${end}`);
const read = (input) => extractPastedCredential(Buffer.from(input));
const REQUEST = { client_id: 'verifier', nonce: 'n' };

describe.each(['jwt_vc_json', 'dc+sd-jwt'])('a %s credential', (format) => {
  let issued;
  beforeAll(async () => void (issued = await mandate({ format })));

  test.each([
    ['as it is', (text) => text],
    ['wrapped', (text) => wrap(text, '\r\n   ')],
    ['wrapped for a shell', (text) => wrap(text, '\\\n')],
    ['wrapped inside a JSON string', (text) => JSON.stringify(wrap(text))],
    ['with invisible breaks', (text) => wrap(text, '\u200B\u00AD')],
    ['quoted in a mail', (text) => `> ${wrap(text, '\n> ')}`],
    ['in quotes, with a comma', (text) => ` '${text}',\n`],
    ['in typographic quotes', (text) => `“${text}”`],
    ['in a code block', (text) => `\`\`\`text\n${text}\n\`\`\`\n`],
    ['as a header', (text) => `Authorization: Bearer ${text}`],
    ['with a byte-order mark', (text) => `\uFEFF${text}`],
    ['in UTF-16', (text) => Buffer.from(`\uFEFF"${text}"\r\n`, 'utf16le')],
    ['in big-endian UTF-16 without a mark', (text) => Buffer.from(text, 'utf16le').swap16()],
    ['in wrapped base64', (text) => wrap(btoa(`${text}\n`))],
    ['in base64url', (text) => Buffer.from(text).toString('base64url')],
    ['in base64 of UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').toString('base64')],
    ["in an issuer's answer", (text) => JSON.stringify({ credentials: [{ credential: text }] }, null, 2)],
    ['in an envelope', (text) => JSON.stringify({ id: `data:application/vc+jwt,${text}` })],
  ])('%s', (_name, save) => {
    expect(read(save(issued.credential))).toEqual({ credential: issued.credential, fromPresentation: false });
  });

  test.each([
    ['alone', (text) => text],
    ['in base64', (text) => btoa(text)],
    ['under a query id', (text) => JSON.stringify({ query: [text] })],
    ['under a query id, in wrapped JSON', (text) => wrap(JSON.stringify({ query: [text] }))],
    ['under a query id, in quoted JSON', (text) => `'${JSON.stringify({ query: [text] })}'`],
    ['in a form', (text) => `${new URLSearchParams({ state: 's', vp_token: btoa(JSON.stringify({ q: text })) })}\n`],
    ["in a machine's assertion", (text) => signJws({}, { vp_token: btoa(text) }, issued.holder.privateKey)],
  ])('inside a presentation %s', (_name, save) => {
    expect(read(save(presentation(REQUEST, issued)))).toEqual({
      credential: issued.credential,
      fromPresentation: true,
    });
  });
});

test('a credential that has a vp claim is verified itself', async () => {
  const { credential } = await mandate({ claims: { vp: { verifiableCredential: (await mandate()).credential } } });
  expect(read(credential).credential).toBe(credential);
});

test.each([
  [/holds no credential/, () => ' \n'],
  [/holds no credential/, () => '{"error":"invalid_request"}'],
  [/holds 2 credentials/, (one, other) => JSON.stringify([one, other])],
  [/holds 2 credentials/, (one, other) => `${one}\n${other}\n`],
  [/without its signature/, (one) => JSON.stringify(decode(one).claims)],
  [/JSON form/, () => '{"protected":"e30","payload":"e30","signature":"AA"}'],
  [/not text/, () => Buffer.of(0xff, 0xd8, 0xff)],
])('says that the input %s', async (fault, save) => {
  const input = save((await mandate()).credential, (await mandate()).credential);
  expect(() => read(input)).toThrow(fault);
});
