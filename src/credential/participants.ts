// Checks whether an organisation is an onboarded participant (docs/mandate.md, section 8).
import { parseJsonObject } from '../common/json.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { decodeText, getErrorMessage, quoteUntrustedValue } from '../common/text.js';
import { DocumentCache, type LoadedDocument } from '../http/document-cache.js';
import { OutboundError } from '../http/outbound.js';
import { isSameOrganization } from '../mandate/taxonomy.js';
import { OperatorIdList } from './operator-lists/operator-list.js';
import { PARTICIPANT_LIST_FORMAT } from './operator-lists/formats.js';
import type { CredentialVerifierDeps, CredentialTrustOptions } from './options.js';
import type { CheckReport } from './check-report.js';

type ParticipantLookup = (organization: string) => Promise<boolean>;

/**
 * Looks up whether an organisation is a participant. It never rejects the credential, and returns undefined if no
 * participant list is configured.
 */
export type ParticipantCheck = (
  report: CheckReport,
  organization: string,
) => Promise<boolean | 'unavailable' | undefined>;

// The registry timeout is short, because most logins do not require participation and should not wait long for a
// registry that hangs.
const PARTICIPANT_REGISTRY_TIMEOUT_MS = 2000;

function createParticipantRegistryLookup(
  registry: string,
  options: CredentialTrustOptions,
  deps: CredentialVerifierDeps,
): ParticipantLookup {
  const { outbound, now, telemetry } = deps;
  const cache = new DocumentCache<boolean>({
    name: PARTICIPANT_LIST_FORMAT.label,
    now,
    metrics: telemetry.metrics,
    maxEntries: 10_000,
    maxSeconds: options.statusCacheSeconds,
    refreshAhead: true,
  });

  async function queryRegistry(organization: string): Promise<LoadedDocument<boolean>> {
    try {
      const { body, maxAgeSeconds = Infinity } = await outbound({
        url: `${registry}/did:elsi:${encodeURIComponent(organization)}`,
        purpose: PARTICIPANT_LIST_FORMAT.label,
        accept: 'application/json',
        maxBytes: INPUT_LIMITS.documentBytes,
        configured: true,
        timeoutMs: PARTICIPANT_REGISTRY_TIMEOUT_MS,
      });
      // Check the DID in the response, so that a proxy that answers 200 to every request does not make every
      // organisation a participant.
      const { did } = parseJsonObject(decodeText(body), 'The answer');
      if (typeof did !== 'string' || !isSameOrganization(did, organization)) {
        throw new Error('the answer is for another did');
      }
      return { value: true, expiresAt: now() + maxAgeSeconds * 1000 };
    } catch (cause) {
      if (cause instanceof OutboundError && cause.responseStatus === 404) return { value: false };
      telemetry.log.warn(
        { setting: PARTICIPANT_LIST_FORMAT.setting, cause: getErrorMessage(cause) },
        'the registry cannot be read',
      );
      throw new Error(`the registry in ${PARTICIPANT_LIST_FORMAT.setting} gave no usable answer`, { cause });
    }
  }

  return async (organization) => (await cache.get(organization, () => queryRegistry(organization))).value;
}

export function createParticipantCheck(
  options: CredentialTrustOptions,
  deps: CredentialVerifierDeps,
): ParticipantCheck {
  const { participants } = options;
  const lookups: ParticipantLookup[] = [];
  if (participants) {
    const list = new OperatorIdList(participants, PARTICIPANT_LIST_FORMAT, options, deps);
    lookups.push((organization) => list.includesAny([organization]));
    if (participants.registry !== undefined) {
      lookups.push(createParticipantRegistryLookup(participants.registry, options, deps));
    }
  }

  return async (report, organization) => {
    if (!participants) {
      report.end('skipped', 'trust.participants is not set.');
      return undefined;
    }
    let lookupError: string | undefined;
    for (const isListed of lookups) {
      try {
        if (!(await isListed(organization))) continue;
        report.end('passed', `${quoteUntrustedValue(organization)} is a participant.`);
        return true;
      } catch (error) {
        lookupError = getErrorMessage(error);
      }
    }
    if (lookupError !== undefined) {
      report.end(
        'warning',
        `Whether ${quoteUntrustedValue(organization)} is a participant is unknown: ${lookupError}.`,
      );
      return 'unavailable';
    }
    report.end(
      'warning',
      `${quoteUntrustedValue(organization)} is not a participant. Only apps and rules that require it will refuse.`,
    );
    return false;
  };
}
