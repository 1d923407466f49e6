// OpenID Connect Back-Channel Logout 1.0. session/watch/ decides when an app is told, and this is how.
import { getErrorMessage } from '../common/text.js';
import { OutboundError, type Outbound } from '../http/outbound.js';
import type { TokenService } from '../tokens/token-service.js';
import { DELIVERY_TIMEOUT_MS } from './delivery-queue.js';
import type { LogoutSender } from './outbox.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Client } from '../oidc/clients/client.js';

interface LogoutSenderDeps {
  tokens: TokenService;
  outbound: Outbound;
  telemetry: Telemetry;
}

/** §2.5 allows another try only after a fault that may pass. */
const isRetryable = (error: unknown): boolean => !(error instanceof OutboundError) || error.transient;

export function createLogoutSender(
  clients: readonly Client[],
  { tokens, outbound, telemetry }: LogoutSenderDeps,
): LogoutSender {
  const listening = new Map(
    clients.filter((each) => each.backchannel_logout_uri).map((each) => [each.client_id, each]),
  );

  async function post(client: Client | undefined, sid: string, subject: string): Promise<void> {
    // During a rolling update, the replica that has its address may be the next to try.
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
      timeoutMs: DELIVERY_TIMEOUT_MS,
    });
  }

  return {
    clientIds: new Set(listening.keys()),
    async deliver(sid, { clientId, subject, tries }) {
      const record = { audit: 'logout', sid, clientId, tries };
      try {
        await post(listening.get(clientId), sid, subject);
        telemetry.log.info({ ...record, outcome: 'told' }, 'app told of a logout');
        return 'told';
      } catch (error) {
        const outcome = isRetryable(error) ? 'again' : 'refused';
        telemetry.log.warn({ ...record, outcome, cause: getErrorMessage(error) }, 'app not told of a logout');
        return outcome;
      }
    },
  };
}
