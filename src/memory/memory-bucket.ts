import type { Bucket } from '../state/storage.js';

/** A bucket in memory. Each call takes effect as it is made. */
export class MemoryBucket implements Bucket {
  readonly objects = new Map<string, Uint8Array>();

  async put(name: string, data: Uint8Array): Promise<void> {
    this.objects.set(name, new Uint8Array(data));
  }

  async get(name: string): Promise<Uint8Array | undefined> {
    return this.objects.get(name);
  }
}
