// From a verification to a receipt's payload.
import type { Act } from '../approval/binding.js';
import { powersFor } from '../approval/details.js';
import { isoTime } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import type { Accepted } from '../credential/verdict.js';
import { digestOf } from '../eidas/lists/model.js';
import type { Route } from '../eidas/trusted-path.js';
import { meetsRequiredPower } from '../mandate/requirements.js';
import { isOrganizationId } from '../mandate/taxonomy.js';
import type { Evidence } from './evidence.js';
import { VERSION, type KeptSource } from './format.js';

// A source is kept whole up to the first size, while all together stay within the second. Paths have a room of their own.
const SOURCE_BYTES = 128 * 1024;
const ROOM_BYTES = 256 * 1024;

export interface Answered {
  act: Act;
  /** The time that the verifier judged. */
  at: number;
  method: string;
  request: string;
  presentation: string;
  verdict: Accepted;
  evidence: Evidence;
  /** The client's `domains`. */
  domains?: readonly string[] | undefined;
  /** The gateway's trust settings, for the record. */
  trust: JsonObject;
}

// A CRL of many megabytes is shared by many receipts.
const digests = new WeakMap<Buffer, Promise<string>>();

function sha256Of(bytes: Buffer): Promise<string> {
  const digest = digests.get(bytes) ?? digestOf(bytes);
  digests.set(bytes, digest);
  return digest;
}

async function sourcesOf({ documents, lists }: Evidence): Promise<KeptSource[]> {
  const used = [
    ...[...documents].map(([bytes, { document, about }]) => {
      const certificates = [...about].map(({ fingerprint }) => fingerprint);
      if (document.kind === 'crl') return { bytes, names: { kind: document.kind, certificates } };
      const { kind, url, request } = document;
      return { bytes, names: { kind, certificates, url, request: request.toString('base64') } };
    }),
    ...[...lists.values()].map(({ url, format, body }) => ({
      bytes: body,
      names: { kind: 'status-list' as const, url, format },
    })),
  ];
  const sources: KeptSource[] = [];
  let room = ROOM_BYTES;
  for (const { bytes, names } of used.sort((a, b) => a.bytes.length - b.bytes.length)) {
    room -= bytes.length;
    if (bytes.length <= SOURCE_BYTES && room >= 0) sources.push({ ...names, content: bytes.toString('base64') });
    else sources.push({ ...names, sha256: await sha256Of(bytes), bytes: bytes.length });
  }
  return sources;
}

function pathOf({ path, level, service, list }: Route): JsonObject {
  const certificates = [...path.certificates, path.anchor.certificate].map(({ der }) => der.toString('base64'));
  const trustedList = list && {
    territory: list.territory,
    sequence: list.sequence,
    issued_at: isoTime(list.issuedAt),
    sha256: list.digest,
    service,
  };
  return { certificates, level, trusted_list: trustedList };
}

/** The credential's own signer comes first. A path that finds no room is left to the `x5c` that it came from. */
function pathsOf({ routes }: Evidence): JsonObject[] {
  let room = ROOM_BYTES;
  return [...routes.values()].map(pathOf).filter((path) => (room -= JSON.stringify(path).length) >= 0);
}

/** A checker does not know the client's `domains`, so an organisation among them is stated where the approval needs it. */
function findOperator({ act, verdict: { operator, mandate }, domains = [] }: Answered): string | undefined {
  const needed = powersFor(act.authorization_details);
  const suffices = (organization: string | undefined): boolean =>
    needed.every((power) => meetsRequiredPower(mandate.powers, power, { organization }));
  return suffices(operator) ? operator : (domains.filter(isOrganizationId).find(suffices) ?? operator);
}

/** All of a receipt but its time-stamp and its seal. */
export async function draftReceipt(answered: Answered): Promise<JsonObject> {
  const { act, at, method, request, presentation, verdict, evidence, trust } = answered;
  return {
    version: VERSION,
    ...act,
    at: isoTime(at),
    login_method: method,
    request,
    presentation,
    audiences: evidence.audiences.size > 0 ? [...evidence.audiences] : undefined,
    operator: findOperator(answered),
    paths: pathsOf(evidence),
    sources: await sourcesOf(evidence),
    trust,
    verdict: { valid: true, mandate: verdict.mandate, checks: verdict.checks },
  };
}
