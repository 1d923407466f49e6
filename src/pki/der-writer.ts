import { DER_TAG } from './der.js';

export function encodeDerElement(tag: number, ...contents: Uint8Array[]): Buffer {
  const length = contents.reduce((sum, part) => sum + part.length, 0);
  const lengthBytes = [];
  for (let rest = length; rest > 0; rest >>>= 8) lengthBytes.unshift(rest & 0xff);
  const header = length < 0x80 ? [tag, length] : [tag, 0x80 | lengthBytes.length, ...lengthBytes];
  return Buffer.concat([Buffer.from(header), ...contents]);
}

export const encodeDerSequence = (...contents: Uint8Array[]): Buffer => encodeDerElement(DER_TAG.sequence, ...contents);

export function encodeOid(dotted: string): Buffer {
  const [first = 0n, second = 0n, ...laterArcs] = dotted.split('.').map(BigInt);
  const bytes = [first * 40n + second, ...laterArcs].flatMap((arc) => {
    const arcBytes = [Number(arc & 0x7fn)];
    for (let rest = arc >> 7n; rest > 0n; rest >>= 7n) arcBytes.unshift(0x80 | Number(rest & 0x7fn));
    return arcBytes;
  });
  return encodeDerElement(DER_TAG.oid, Buffer.from(bytes));
}
