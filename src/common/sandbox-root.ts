/**
 * The organisation name in the subject of every sandbox root CA. The `check` command uses this name to detect a sandbox
 * root.
 */
export const SANDBOX_ROOT_ORGANIZATION = 'lear-gateway sandbox';
