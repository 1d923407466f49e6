// `QuotaExceeded` has its own file so that the Express middleware can import the class without loading the store.
import { GatewayError } from '../common/errors.js';

/** An organisation or client has used up its storage quota. */
export class QuotaExceeded extends GatewayError<'organization_share_full'> {
  override readonly name = 'QuotaExceeded';

  constructor({ organization }: { organization?: unknown }) {
    const records = organization ? "This organisation's sessions" : "This client's assertions and pushed requests";
    super(
      `${records} fill its share of the gateway's store. There is room again when some of them end, ` +
        'or when the operator raises storeBudget.organizationMegabytes.',
      { reason: 'organization_share_full', status: 429, transient: true },
    );
  }
}
