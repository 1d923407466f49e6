// OpenID Connect Back-Channel Logout 1.0. session/watch/ decides when an app is told, and this is how.
import { messageOf } from '../common/text.js';
import { OutboundError, type Outbound } from '../http/outbound.js';
import type { Tokens } from '../tokens/token-service.js';
import { DELIVERY_TIMEOUT_MS } from './delivery-queue.js';
import type { Receivers } from './outbox.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Client } from '../oidc/clients/client.js';

interface Parts {
  tokens: Tokens;
  outbound: Outbound;
  telemetry: Telemetry;
}

/** §2.5 allows another try only after a fault that may pass. */
const mayPass = (error: unknown): boolean => !(error instanceof OutboundError) || error.mayPass;

export function logoutReceivers(clients: readonly Client[], { tokens, outbound, telemetry }: Parts): Receivers {
  const listening = new Map(
    clients.filter((each) => each.backchannel_logout_uri).map((each) => [each.client_id, each]),
  );

  async function post(client: Client | undefined, sid: string, subject: string): Promise<void> {
    // During a rolling update, the replica that has its address may be the next to try.
    if (!client?.backchannel_logout_uri) throw new Error('this replica has no backchannel_logout_uri for it');
    const token = tokens.logoutToken({ sid, sub: subject, aud: client.client_id }, client.id_token_signed_response_alg);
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
    async tell(sid, { clientId, subject, tries }) {
      const record = { audit: 'logout', sid, clientId, tries };
      try {
        await post(listening.get(clientId), sid, subject);
        telemetry.log.info({ ...record, outcome: 'told' }, 'app told of a logout');
        return 'told';
      } catch (error) {
        const outcome = mayPass(error) ? 'again' : 'refused';
        telemetry.log.warn({ ...record, outcome, cause: messageOf(error) }, 'app not told of a logout');
        return outcome;
      }
    },
  };
}
