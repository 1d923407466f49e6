// 24 logins at once, each naming a status list of its own.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { INPUT_LIMITS } from '../../../dist/common/limits.js';
import { signJws } from '../../../dist/jws/compact.js';
import { issueMandate } from '../../../dist/sandbox/sample-mandates.js';
import { newKey } from '../../lib/company.js';
import { fill } from '../caller.js';

const LOGINS = 24;
// Room for a signature and its chain, after base64.
const PAYLOAD = INPUT_LIMITS.documentBytes * 0.74;

let body;
let lists = 0;
const server = createServer((_req, res) => res.end(body));
await once(server.listen(0, '127.0.0.1'), 'listening');

export const settings = () => ({ outbound: { allowPrivate: true } });
export const close = () => server.close().closeAllConnections();

function signed({ x5c, privateKey }, bytes, more = {}) {
  const credentialSubject = { statusPurpose: 'revocation', encodedList: gzipSync(bytes).toString('base64url') };
  return signJws({ x5c }, { credentialSubject, ...more }, privateKey);
}

const logins = (name, type, make) => ({
  name,
  async prepare({ share, caller, company }) {
    body = make(share, company.seal);
    const sends = [];
    while (sends.length < LOGINS) {
      const statusListCredential = `http://127.0.0.1:${server.address().port}/${lists++}`;
      const status = type && { credentialStatus: { type, statusListIndex: '0', statusListCredential } };
      const holder = newKey();
      sends.push(
        await caller.presenting({ holder, credential: issueMandate({ signer: company.seal, holder, status }) }),
      );
    }
    return () => Promise.all(sends.map((send) => send()));
  },
});

const BITS = 'BitstringStatusListEntry';

export const cases = [
  logins('no list, for comparison', undefined, () => ''),
  logins('lists that inflate to 16 MB', BITS, (share, seal) =>
    signed(seal, Buffer.alloc(Math.floor(share * INPUT_LIMITS.inflatedStatusBytes))),
  ),
  logins('lists that do not compress', BITS, (share, seal) =>
    signed(seal, randomBytes(Math.floor(share * PAYLOAD * 0.74)).fill(0, 0, 1)),
  ),
  logins('the largest lists that the main thread reads', BITS, (share, seal) =>
    signed(seal, Buffer.alloc(Math.floor(share * 256 * 1024)), { filler: Array(Math.floor(share * 8000)).fill([]) }),
  ),
  logins('plain lists', 'PlainListEntity', (share) => `[${fill('{"nonce":"a"},', share * PAYLOAD)}{"nonce":"b"}]`),
];
