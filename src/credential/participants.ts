// Whether an organisation is onboarded: docs/mandate.md, section 8.
import { parseJsonObject } from '../common/json.js';
import { LIMITS } from '../common/limits.js';
import { decodeText, messageOf, quote } from '../common/text.js';
import { DocumentCache, type Loaded } from '../http/document-cache.js';
import { OutboundError } from '../http/outbound.js';
import { sameOrganization } from '../mandate/taxonomy.js';
import { OperatorList } from './operator-lists/operator-list.js';
import { PARTICIPANTS } from './operator-lists/formats.js';
import type { CredentialServices, CredentialTrustOptions } from './options.js';
import type { Report } from './check-report.js';

type Lookup = (organization: string) => Promise<boolean>;

/** Undefined where no list is configured. It never refuses. */
export type ParticipantCheck = (report: Report, organization: string) => Promise<boolean | 'unavailable' | undefined>;

// Most logins do not depend on the answer, so a registry that hangs should not hold them for long.
const REGISTRY_TIMEOUT_MS = 2000;

function registryLookup(registry: string, options: CredentialTrustOptions, services: CredentialServices): Lookup {
  const { outbound, now, telemetry } = services;
  const cache = new DocumentCache<boolean>({
    name: PARTICIPANTS.label,
    now,
    metrics: telemetry.metrics,
    maxEntries: 10_000,
    maxSeconds: options.statusCacheSeconds,
    refreshAhead: true,
  });

  async function ask(organization: string): Promise<Loaded<boolean>> {
    try {
      const { body, maxAgeSeconds = Infinity } = await outbound({
        url: `${registry}/did:elsi:${encodeURIComponent(organization)}`,
        purpose: PARTICIPANTS.label,
        accept: 'application/json',
        maxBytes: LIMITS.documentBytes,
        configured: true,
        timeoutMs: REGISTRY_TIMEOUT_MS,
      });
      // A proxy that answers 200 to everything must not make everyone a participant.
      const { did } = parseJsonObject(decodeText(body), 'The answer');
      if (typeof did !== 'string' || !sameOrganization(did, organization)) {
        throw new Error('the answer is for another did');
      }
      return { value: true, expiresAt: now() + maxAgeSeconds * 1000 };
    } catch (cause) {
      if (cause instanceof OutboundError && cause.status === 404) return { value: false };
      telemetry.log.warn({ setting: PARTICIPANTS.setting, cause: messageOf(cause) }, 'the registry cannot be read');
      throw new Error(`the registry in ${PARTICIPANTS.setting} gave no usable answer`, { cause });
    }
  }

  return async (organization) => (await cache.get(organization, () => ask(organization))).value;
}

export function participantCheck(options: CredentialTrustOptions, services: CredentialServices): ParticipantCheck {
  const { participants } = options;
  const lookups: Lookup[] = [];
  if (participants) {
    const list = new OperatorList(participants, PARTICIPANTS, options, services);
    lookups.push((organization) => list.has([organization]));
    if (participants.registry !== undefined) lookups.push(registryLookup(participants.registry, options, services));
  }

  return async (report, organization) => {
    if (!participants) {
      report.end('skipped', 'trust.participants is not set.');
      return undefined;
    }
    let fault: string | undefined;
    for (const isListed of lookups) {
      try {
        if (!(await isListed(organization))) continue;
        report.end('passed', `${quote(organization)} is a participant.`);
        return true;
      } catch (error) {
        fault = messageOf(error);
      }
    }
    if (fault !== undefined) {
      report.end('warning', `Whether ${quote(organization)} is a participant is unknown: ${fault}.`);
      return 'unavailable';
    }
    report.end(
      'warning',
      `${quote(organization)} is not a participant. Only apps and rules that require it will refuse.`,
    );
    return false;
  };
}
