// Apart from `Shares`, so that the Express middleware can tell it without loading the store.
export class QuotaExceeded extends Error {
  override readonly name = 'ShareFull';
  readonly reason = 'organization_share_full';

  constructor({ organization }: { organization?: unknown }) {
    const what = organization ? "This organisation's sessions" : "This client's assertions and pushed requests";
    super(
      `${what} fill its share of the gateway's store. There is room again when some of them end, ` +
        'or when the operator raises storeBudget.organizationMegabytes.',
    );
  }
}
