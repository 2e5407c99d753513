// The Kinesis Producer Library's aggregate: four magic bytes, a protobuf message, and that message's MD5.
import { createHash } from 'node:crypto';

const MAGIC = 0xf3899ac2;
const MAGIC_BYTES = 4;
const CHECKSUM_BYTES = 16;
/** Both the aggregate's list of records and a record's data are field 3. */
const CONTENT_FIELD = 3;
const WIRE = { varint: 0, fixed64: 1, bytes: 2, fixed32: 5 };
const LONGEST_VARINT = 10;

const damaged = (how: string) => new Error(`the KPL aggregate is damaged: ${how}`);

function* contentsOf(message: Buffer): Generator<Buffer> {
  let at = 0;
  const take = (length: number) => {
    if (length > message.length - at) throw damaged('a field runs past its end');
    return message.subarray(at, (at += length));
  };
  const varint = () => {
    for (let value = 0, place = 0; place < LONGEST_VARINT && at < message.length; place++) {
      const byte = message[at++]!;
      value += (byte & 0x7f) * 128 ** place;
      if (byte < 0x80) return value;
    }
    throw damaged('a number has no end');
  };

  while (at < message.length) {
    const tag = varint();
    const wire = tag % 8;
    if (wire === WIRE.bytes) {
      const bytes = take(varint());
      if (Math.floor(tag / 8) === CONTENT_FIELD) yield bytes;
    } else if (wire === WIRE.varint) varint();
    else if (wire === WIRE.fixed64) take(8);
    else if (wire === WIRE.fixed32) take(4);
    else throw damaged('a field has an unknown type');
  }
}

export function isAggregate(data: Buffer): boolean {
  return data.length >= MAGIC_BYTES + CHECKSUM_BYTES && data.readUInt32BE(0) === MAGIC;
}

export function* deaggregate(data: Buffer): Generator<Buffer> {
  const message = data.subarray(MAGIC_BYTES, -CHECKSUM_BYTES);
  const checksum = createHash('md5').update(message).digest();
  if (!checksum.equals(data.subarray(-CHECKSUM_BYTES))) throw damaged('its checksum does not match');
  for (const record of contentsOf(message)) {
    const [content = Buffer.alloc(0)] = contentsOf(record);
    yield content;
  }
}
