import { parseTrustConfig } from '../../src/config/load.js';
import { createCredentialVerifier } from '../../src/credential/verifier.js';
import { createSignerTrust } from '../../src/eidas/signer-trust.js';
import { OFFLINE_FETCH } from '../../src/http/outbound.js';
import { createSsrfGuardedFetch } from '../../src/outbound/guarded-fetch.js';
import { readCertificates } from '../../src/pki/files.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { ATTESTER, mandate, pki } from '../support/mandates.js';

export const MINUTE = 60_000;
export const DAY = 24 * 60 * MINUTE;
export const OTHER = 'VATFR-12345678901';

/** The gateway's verifier under the test root, with the test attester. `skip(seconds)` moves its clock forward. */
export async function verifierWith(
  settings = {},
  { outbound: ways = { allowPrivate: true }, directory, telemetry = NOOP_TELEMETRY, offline = false } = {},
) {
  const config = parseTrustConfig({ trust: { attesters: [ATTESTER], ...settings }, outbound: ways }, { directory });
  const trust = { ...config.trust, anchors: [...config.trust.anchors, ...readCertificates((await pki()).root.der)] };
  let ahead = 0;
  const now = () => Date.now() + ahead;
  const services = {
    now,
    outbound: offline ? OFFLINE_FETCH : createSsrfGuardedFetch(config.outbound, NOOP_TELEMETRY),
    telemetry,
  };
  const verifier = createCredentialVerifier(trust, { ...services, signers: createSignerTrust(trust, services) });
  return {
    verify: (given, options) => verifier.verify(given?.credential ?? given, options),
    skip: (seconds) => void (ahead += seconds * 1000),
  };
}

export const verify = async (credential, trust, options) => (await verifierWith(trust)).verify(credential, options);

/** The verdict on a credential issued with these options. */
export const issueAndVerify = async (options, trust, when) => verify(await mandate(options), trust, when);

/** `valid`, or the reason. */
export const outcomeOf = (verdict) => (verdict.valid ? 'valid' : verdict.reason);

export const outcome = async (options, trust, when) => outcomeOf(await issueAndVerify(options, trust, when));

/** The verified mandate; a refusal fails the test with its message. */
export async function accepted(options, trust) {
  const verdict = await issueAndVerify(options, trust);
  if (!verdict.valid) throw new Error(`${verdict.reason}: ${verdict.message}`);
  return verdict.mandate;
}

export const warningsOf = ({ checks }) => checks.filter(({ result }) => result === 'warning').map(({ name }) => name);

/** A certificate under the test root, from one of the presets of src/issuing/certificates.ts. */
export const certificate = async (preset, options) => preset((await pki()).root, { noRevAvail: true, ...options });

export const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

export const iso = (time) => new Date(time).toISOString();

/** For a table whose rows need certificates or keys: a row's options may be a function. */
export const resolve = async (row) => (typeof row === 'function' ? row(await pki()) : row);

/** The standing that a mandate gets under a new certificate, or the reason for its refusal. */
export async function standing(preset, made, options, trust) {
  const verdict = await issueAndVerify({ signer: await certificate(preset, made), ...options }, trust);
  return verdict.valid ? verdict.mandate.signer.standing : verdict.reason;
}
