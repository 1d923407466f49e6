/** The organisation in every sandbox root's name, by which `check` knows one. */
export const SANDBOX_ROOT_ORGANIZATION = 'lear-gateway sandbox';
