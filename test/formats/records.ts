import { createHash } from 'node:crypto';
import { source } from 'kinesis-join';
import { decodeRecord } from '../../src/formats/decode.js';

export const ARRIVAL = 777;

export function decode(data, sourceOptions = {}, options = {}) {
  const { plan } = source('events', { key: (event) => event.id, ...sourceOptions });
  const isBytes = typeof data === 'string' || Buffer.isBuffer(data);
  return decodeRecord(plan, Buffer.from(isBytes ? data : JSON.stringify(data)), {
    arrival: ARRIVAL,
    ...options,
  });
}

/** The warnings that decoding gives. */
export function warningsOf(data, sourceOptions) {
  const warnings = [];
  decode(data, sourceOptions, { warn: (message) => warnings.push(message) });
  return warnings;
}

/** Each event's key, and each rejection's bytes in brackets. */
export const outline = (decoded) =>
  decoded.map((one) => ('reason' in one ? [Buffer.from(one.data).toString()] : one.key));

const varint = (number) => (number < 128 ? [number] : [(number % 128) + 128, ...varint(number >> 7)]);
const field = (number, bytes) =>
  Buffer.concat([Buffer.from([number * 8 + 2, ...varint(bytes.length)]), bytes]);

export function kplEnvelope(message) {
  return Buffer.concat([Buffer.from('f3899ac2', 'hex'), message, createHash('md5').update(message).digest()]);
}

export function aggregate(...records) {
  const keyIndex = Buffer.from([8, 0]);
  const entries = records.map((data) => field(3, Buffer.concat([keyIndex, field(3, Buffer.from(data))])));
  return kplEnvelope(Buffer.concat([field(1, Buffer.from('partition key')), ...entries]));
}
