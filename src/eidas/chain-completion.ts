import { refusalOrRethrow, Refusal } from '../common/refusal.js';
import type { IssuerFetcher } from '../pki/issuer-fetcher.js';
import type { ChainValidator } from './chain-validator.js';

// An issuing CA, and one above it that is not yet the anchor.
const MAX_FETCHED_CA_LEVELS = 2;

/** A judge that fetches the CAs which a chain lacks, and then judges it as if they had been sent. */
export function withIssuerFetching(judge: ChainValidator, fetcher: IssuerFetcher): ChainValidator {
  return async (sent, at, findings, witness) => {
    let chain = sent;
    for (let level = 0; ; level++) {
      findings.certificateWithoutIssuer = undefined;
      try {
        return await judge(chain, at, findings, witness);
      } catch (error) {
        const refusal = refusalOrRethrow(error);
        if (!findings.certificateWithoutIssuer || level === MAX_FETCHED_CA_LEVELS) throw refusal;
        const { issuers, failedTransiently } = await fetcher.fetchIssuers(findings.certificateWithoutIssuer);
        // Why the fetch failed is for the log: here it would tell a stranger what our network looks like.
        if (failedTransiently) {
          const message = `${refusal.message} Its CA's certificate could not be fetched either.`;
          throw new Refusal(refusal.reason, message, { fix: refusal.fix, transient: true });
        }
        if (issuers.length === 0) throw refusal;
        chain = [...chain, ...issuers];
      }
    }
  };
}
