// Signs and posts logout tokens (OpenID Connect Back-Channel Logout 1.0).
import { getErrorMessage } from '../common/text.js';
import { OutboundError, type OutboundFetch } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { SigningAlgorithm } from '../tokens/signing-keys.js';
import type { TokenService } from '../tokens/token-service.js';
import { BACKCHANNEL_DELIVERY_TIMEOUT_MS, type NoticeSender } from './delivery-queue.js';
import type { LogoutJob } from './logout-outbox.js';

/** The fields of a client's registration that back-channel logout uses. */
interface BackchannelLogoutClient {
  client_id: string;
  backchannel_logout_uri?: string | undefined;
  id_token_signed_response_alg: SigningAlgorithm;
}

interface LogoutSenderDeps {
  tokens: TokenService;
  outbound: OutboundFetch;
  telemetry: Telemetry;
}

export interface LogoutSender extends NoticeSender<LogoutJob> {
  /** The ids of the clients that have a `backchannel_logout_uri`. */
  readonly clientIds: ReadonlySet<string>;
}

export const listBackchannelLogoutClientIds = (clients: readonly BackchannelLogoutClient[]): ReadonlySet<string> =>
  new Set(clients.filter((client) => client.backchannel_logout_uri).map((client) => client.client_id));

/** Back-Channel Logout §2.5 allows a retry only after a failure that may be temporary. */
const isRetryableDeliveryError = (error: unknown): boolean => !(error instanceof OutboundError) || error.transient;

export function createLogoutSender(
  clients: readonly BackchannelLogoutClient[],
  { tokens, outbound, telemetry }: LogoutSenderDeps,
): LogoutSender {
  const clientsById = new Map(clients.map((client) => [client.client_id, client]));

  async function postLogoutToken(
    client: BackchannelLogoutClient | undefined,
    sid: string,
    subject: string,
  ): Promise<void> {
    // This error is retried, because during a rolling update another replica may already have the client's logout URI.
    if (!client?.backchannel_logout_uri) throw new Error('this replica has no backchannel_logout_uri for it');
    const token = tokens.issueLogoutToken(
      { sid, sub: subject, aud: client.client_id },
      client.id_token_signed_response_alg,
    );
    await outbound({
      url: client.backchannel_logout_uri,
      purpose: 'backchannel-logout',
      body: { type: 'application/x-www-form-urlencoded', bytes: Buffer.from(`logout_token=${token}`) },
      statusOnly: true,
      maxBytes: 0,
      configured: true,
      timeoutMs: BACKCHANNEL_DELIVERY_TIMEOUT_MS,
    });
  }

  return {
    clientIds: listBackchannelLogoutClientIds(clients),
    async deliver(sid, { clientId, subject, tries }) {
      const auditRecord = { audit: 'logout', sid, clientId, tries };
      try {
        await postLogoutToken(clientsById.get(clientId), sid, subject);
        telemetry.log.info({ ...auditRecord, outcome: 'told' }, 'app told of a logout');
        return 'told';
      } catch (error) {
        const outcome = isRetryableDeliveryError(error) ? 'again' : 'refused';
        telemetry.log.warn({ ...auditRecord, outcome, cause: getErrorMessage(error) }, 'app not told of a logout');
        return outcome;
      }
    },
  };
}
