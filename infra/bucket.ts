import { Duration, RemovalPolicy, Validations } from 'aws-cdk-lib';
import { BlockPublicAccess, Bucket, BucketEncryption } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { BUCKET_DAYS } from '../src/state/storage.js';
import type { StreamJoinProps } from './props.js';

/** The table points into the bucket, so the two stay or go together. One that stays is soon empty, and then free. */
export function createBucket(
  scope: Construct,
  { removalPolicy = RemovalPolicy.RETAIN, encryptionKey }: StreamJoinProps,
): Bucket {
  const bucket = new Bucket(scope, 'Bodies', {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    enforceSSL: true,
    // Without a bucket key, KMS would add to the price of every request.
    ...(encryptionKey
      ? { encryption: BucketEncryption.KMS, encryptionKey, bucketKeyEnabled: true }
      : { encryption: BucketEncryption.S3_MANAGED }),
    lifecycleRules: [{ expiration: Duration.days(BUCKET_DAYS) }],
    removalPolicy,
    // CloudFormation cannot delete a bucket that holds objects.
    autoDeleteObjects: removalPolicy === RemovalPolicy.DESTROY,
  });
  Validations.of(bucket).acknowledge({
    id: 'AwsSolutions-S1',
    reason: 'Only the job uses it, several times a second, for objects that last a few days.',
  });
  return bucket;
}
