// The recipe in docs/deploying.md.
import { Duration } from 'aws-cdk-lib';
import * as firehose from 'aws-cdk-lib/aws-kinesisfirehose';

export function archive(stack, join, bucket) {
  new firehose.DeliveryStream(stack, 'Archive', {
    source: new firehose.KinesisStreamSource(join.outputStream!),
    destination: new firehose.S3Bucket(bucket, {
      dataOutputPrefix: 'results/!{timestamp:yyyy/MM/dd}/',
      errorOutputPrefix: 'failed/!{firehose:error-output-type}/',
      processors: [new firehose.AppendDelimiterToRecordProcessor()],
      compression: firehose.Compression.GZIP,
      bufferingInterval: Duration.minutes(5),
    }),
  });
}
