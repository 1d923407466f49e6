import { z } from 'zod';
import { integerSchema } from './fields.js';

const megabytesSchema = (what: string) =>
  integerSchema(1, 1_048_576)
    .optional()
    .describe(`${what}; by default a quarter of the store where its size is known, else 256.`);

export const storeBudgetSchema = z
  .strictObject({
    organizationMegabytes: megabytesSchema(
      "The most that one organisation's sessions may take, and likewise one client's own requests",
    ),
    pendingMegabytes: megabytesSchema('The most that all logins which wait for a wallet may take'),
    pendingPercentPerAddress: integerSchema(1, 100)
      .default(20)
      .describe('How much of `pendingMegabytes` the logins from one address may take.'),
  })
  .prefault({})
  .describe('How much of the store one party may fill, on all replicas together.');
