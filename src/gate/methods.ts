import type { IncomingHttpHeaders } from 'node:http';

// CGI-style back ends read an underscore or a dot in a header's name as a hyphen.
const METHOD_OVERRIDE_HEADER = /^x[-_.](?:http[-_.]method(?:[-_.]override)?|method[-_.]override)$/;

const MAX_METHODS = 8;

export const isMethodOverrideHeader = (header: string): boolean => METHOD_OVERRIDE_HEADER.test(header);

/** The request's method, then each that a back end might be talked into using instead. Undefined if there are too many. */
export function listPossibleMethods(method: string, headers: IncomingHttpHeaders): string[] | undefined {
  const methods = [method];
  for (const name in headers) {
    if (!isMethodOverrideHeader(name) || !headers[name]) continue;
    for (const other of String(headers[name]).split(',', MAX_METHODS)) methods.push(other.trim());
  }
  return methods.length > MAX_METHODS ? undefined : methods;
}
