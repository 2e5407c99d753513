import { S3Client } from '@aws-sdk/client-s3';
import { WholeReplyAsStreamHandler } from '../../src/aws/http-handler.js';
import { S3Bucket } from '../../src/aws/s3-bucket.js';
import type { Bucket } from '../../src/state/storage.js';
import { type ClientConfig, clientConfig } from '../clients.js';

export function openBucket(name: string, overrides?: ClientConfig): Bucket {
  const config = clientConfig({ requestHandler: new WholeReplyAsStreamHandler(), ...overrides });
  // Asking first whether a large body is welcome would cost a round trip.
  return new S3Bucket(new S3Client({ ...config, expectContinueHeader: false }), name);
}
