// The two kinds of output, which refuse what AWS would. Each call takes effect as it is made.
import { SINK_LIMITS } from '../../src/aws/sink-limits.js';
import { serviceError } from '../../src/memory/memory-table.js';
import { bytesOf, partitionKeyOf } from '../../src/operators/outgoing.js';

function check(records, limits) {
  const sizes = records.map(bytesOf);
  const isTooLarge =
    Math.max(...sizes) > limits.recordBytes || sizes.reduce((a, b) => a + b, 0) > limits.bytes;
  if (records.length === 0 || records.length > limits.records || isTooLarge)
    throw serviceError('ValidationException', `A sink was given ${records.length} records, past its limits`);
}

/** Some of a call's records may be refused for no reason. */
const refuser = (world, fault) => (world.strikes(fault) ? () => world.random.chance(0.5) : () => false);

export class StreamSink {
  limits = SINK_LIMITS.stream;

  constructor(
    private readonly world,
    private readonly stream,
  ) {}

  async send(records) {
    check(records, this.limits);
    if (records.some((record) => partitionKeyOf(record) === ''))
      throw serviceError('ValidationException', 'A partition key is empty');
    const refuses = refuser(this.world, 'partialPut');
    return records.filter(
      (record) => refuses() || !this.stream.offer(partitionKeyOf(record), Buffer.from(record.json)),
    );
  }
}

export class TableSink {
  limits = SINK_LIMITS.table;
  /** By id, each with the time at which its content was first written. */
  items = new Map();

  constructor(private readonly world) {}

  async send(records) {
    check(records, this.limits);
    const refuses = refuser(this.world, 'unprocessed');
    return records.filter(({ id, json }) => {
      if (refuses()) return true;
      if (this.items.get(id)?.json !== json) this.items.set(id, { json, sentAt: this.world.now });
      return false;
    });
  }
}
