// Used by the `sessions` command until it calls `createSessionStore`.
import { LogoutOutbox as Base } from './logout-outbox.js';
import type { OutboxDeps } from './notice-outbox.js';

export class LogoutOutbox extends Base {
  constructor(deps: OutboxDeps & { logoutSender: { clientIds: ReadonlySet<string> } }) {
    super({ ...deps, clientIds: deps.logoutSender.clientIds });
  }
}
