import { GetObjectCommand, PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import type { Bucket } from '../state/storage.js';

export class S3Bucket implements Bucket {
  constructor(
    private readonly client: Pick<S3Client, 'send'>,
    private readonly name: string,
  ) {}

  async put(name: string, data: Uint8Array): Promise<void> {
    await this.client.send(new PutObjectCommand({ Bucket: this.name, Key: name, Body: data }));
  }

  /** Needs `s3:ListBucket` too. Without it, S3 calls a missing object forbidden, and this throws. */
  async get(name: string): Promise<Uint8Array | undefined> {
    try {
      const { Body } = await this.client.send(new GetObjectCommand({ Bucket: this.name, Key: name }));
      return await Body!.transformToByteArray();
    } catch (error) {
      if ((error as Error).name === 'NoSuchKey') return undefined;
      throw error;
    }
  }
}
