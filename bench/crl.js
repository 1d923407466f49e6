// A CRL of 300,000 entries: time and memory to load it, and look-ups against a small one.
// Run `node bench/crl.js` after a build. Each load is measured in a process of its own.
import { execFileSync } from 'node:child_process';
import { randomBytes, sign } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createSignerTrust } from '../dist/eidas/signer-trust.js';
import { OFFLINE_FETCH } from '../dist/http/outbound.js';
import { Certificate } from '../dist/pki/certificate.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../dist/pki/der-writer.js';
import { DER_TAG } from '../dist/pki/der.js';
import { readCrls } from '../dist/pki/files.js';
import { NOOP_TELEMETRY } from '../dist/telemetry/telemetry.js';
import { peakMegabytes, watchStalls } from './lib/stalls.js';

const ENTRIES = 300_000;
const FEW = 3000;

const trusting = (anchors, crls) =>
  createSignerTrust(
    { anchors, euLists: false, crls, revocation: 'require' },
    { now: Date.now, outbound: OFFLINE_FETCH, telemetry: NOOP_TELEMETRY },
  );

/** With 16-byte serials and a reason in each entry, as large CAs have them. */
function crlOf(ca, serials) {
  const time = (at) =>
    encodeDerElement(DER_TAG.generalizedTime, Buffer.from(new Date(at).toISOString().replace(/[-:T]|\.\d+/g, '')));
  const [then, until] = [time(Date.now() - 3_600_000), time(Date.now() + 3_600_000)];
  const reason = encodeDerSequence(
    encodeDerSequence(
      encodeOid('2.5.29.21'),
      encodeDerElement(DER_TAG.octetString, encodeDerElement(DER_TAG.enumerated, Buffer.of(1))),
    ),
  );
  const entries = serials.map((serial) =>
    encodeDerSequence(encodeDerElement(DER_TAG.integer, Buffer.from(serial, 'hex')), then, reason),
  );
  const algorithm = encodeDerSequence(encodeOid('1.2.840.10045.4.3.2'));
  const issuer = Certificate.fromDer(ca.der).subject.der;
  const version = encodeDerElement(DER_TAG.integer, Buffer.of(1));
  const body = encodeDerSequence(version, algorithm, issuer, then, until, encodeDerSequence(Buffer.concat(entries)));
  return encodeDerSequence(
    body,
    algorithm,
    encodeDerElement(DER_TAG.bitString, Buffer.of(0), sign('sha256', body, ca.privateKey)),
  );
}

/** From the file to the verdict on a revoked certificate, with the CRL's signature checked. */
async function load(file, anchor, revoked) {
  const stalls = watchStalls();
  const [start, used] = [performance.now(), process.cpuUsage()];
  const trust = trusting([Certificate.fromBase64(anchor)], [file]);
  const { reason } = await trust.validateChain([revoked], Date.now()).catch((error) => error);
  const ms = performance.now() - start;
  const { user, system } = process.cpuUsage(used);
  if (reason !== 'certificate_revoked') throw new Error(`the revoked certificate got ${reason}`);
  console.log(JSON.stringify({ ms, cpu: (user + system) / 1000, stall: await stalls(), megabytes: peakMegabytes() }));
}

/** The least of five rounds, in microseconds for each call. */
async function microseconds(calls, work) {
  let least = Infinity;
  for (let round = 0; round < 5; round++) {
    const start = performance.now();
    for (let index = 0; index < calls; index++) await work(index);
    least = Math.min(least, ((performance.now() - start) * 1000) / calls);
  }
  return least;
}

function compare(what, small, large) {
  console.log(`${what}: ${small.toFixed(2)} µs and ${large.toFixed(2)} µs, ratio ${(large / small).toFixed(2)}`);
}

async function main(folder) {
  const { createRootCa, issueSealCertificate } = await import('../dist/issuing/certificates.js');
  const ca = await createRootCa();
  const revoked = await issueSealCertificate(ca);
  const random = randomBytes(15 * ENTRIES);
  const serials = Array.from({ length: ENTRIES }, (_, at) => `7f${random.toString('hex', 15 * at, 15 * at + 15)}`);
  serials[ENTRIES - 1] = revoked.serialNumber;
  const der = crlOf(ca, serials);
  const pem = `-----BEGIN X509 CRL-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END X509 CRL-----\n`;

  for (const [form, content] of Object.entries({ DER: der, PEM: pem })) {
    writeFileSync(join(folder, form), content);
    const args = [fileURLToPath(import.meta.url), join(folder, form), ca.x5c[0], revoked.x5c[0]];
    const { ms, cpu, stall, megabytes } = JSON.parse(execFileSync(process.execPath, args));
    console.log(
      `${ENTRIES} entries, ${(content.length / 1e6).toFixed(1)} MB of ${form}: ${ms.toFixed(0)} ms, ` +
        `${cpu.toFixed(0)} ms of CPU, peak ${megabytes.toFixed(0)} MB, ${stall}`,
    );
  }

  const [[small], [large]] = [
    await readCrls(crlOf(ca, serials.slice(0, FEW))),
    await readCrls(readFileSync(join(folder, 'DER'))),
  ];
  const lookUp = ({ entries }) => microseconds(20_000, (index) => entries.find(serials[index % FEW]));
  compare(`A look-up among ${FEW} and ${ENTRIES} entries`, await lookUp(small), await lookUp(large));
}

if (process.argv.length === 5) await load(...process.argv.slice(2));
else {
  const folder = mkdtempSync(join(tmpdir(), 'lear-bench-'));
  await main(folder).finally(() => rmSync(folder, { recursive: true }));
}
