import { DAY } from '../../src/job/duration.js';
import { MemoryBucket } from '../../src/memory/memory-bucket.js';
import { BUCKET_DAYS } from '../../src/state/storage.js';

/** A bucket with the construct's lifecycle rule. */
export class SimulatedBucket {
  stored = new MemoryBucket();
  /** `stored`, or a meter round it. */
  served = this.stored;
  #writtenAt = new Map();

  constructor(private readonly world) {}

  get bytes() {
    return [...this.stored.objects.values()].reduce((sum, data) => sum + data.length, 0);
  }

  put(name, data) {
    this.#writtenAt.set(name, this.world.now);
    this.world.usage.bucketPuts++;
    return this.served.put(name, new Uint8Array(data));
  }

  get(name) {
    this.world.usage.bucketGets++;
    this.world.usage.bucketBytesRead += this.stored.objects.get(name)?.length ?? 0;
    return this.served.get(name);
  }

  /** At the earliest moment that S3 could. */
  expire() {
    for (const [name, writtenAt] of this.#writtenAt) {
      if (writtenAt + BUCKET_DAYS * DAY > this.world.now) continue;
      this.stored.objects.delete(name);
      this.#writtenAt.delete(name);
      this.world.note('lifecycle');
    }
  }
}
