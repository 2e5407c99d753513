import { Duration } from 'aws-cdk-lib';
import * as cloudwatch from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Construct } from 'constructs';
import { JOB_DIMENSION, METRICS_NAMESPACE } from '../lambdas/environment.js';
import { MINUTE, SECOND } from '../src/job/duration.js';
import { sourcesOf } from '../src/job/graph.js';
import type { JobPlan } from '../src/job/plan.js';
import type { Counter, Lag } from '../src/runtime/services.js';

export type MetricName = Counter | Lag;

export type AlarmName =
  | 'watermarkLag'
  | 'groupLag'
  | 'iteratorAge'
  | 'late'
  | 'rejected'
  | 'batchErrors'
  | 'ingestErrors'
  | 'fireErrors'
  | 'lostState'
  | 'skippedRecords'
  | 'fireStopped';

export interface Monitored {
  readonly jobName: string;
  readonly plan: JobPlan;
  readonly ingest: IFunction;
  readonly fire: IFunction;
  readonly table: ITable;
  readonly skippedRecords: IQueue;
}

/** For what a retry usually mends: two periods in a row. */
const TWICE = { evaluationPeriods: 2 };

export function jobMetric(
  jobName: string,
  name: MetricName,
  options?: cloudwatch.MetricOptions,
): cloudwatch.Metric {
  return new cloudwatch.Metric({
    namespace: METRICS_NAMESPACE,
    metricName: name,
    dimensionsMap: { [JOB_DIMENSION]: jobName },
    statistic: name.endsWith('Lag') ? cloudwatch.Stats.MAXIMUM : cloudwatch.Stats.SUM,
    ...options,
  });
}

const iteratorAge = (ingest: IFunction) =>
  ingest.metric('IteratorAge', { statistic: cloudwatch.Stats.MAXIMUM });

/** How far a job's watermark can trail the clock while its inputs are live. The defaults bound what it learns. */
function expectedLagMillis(plan: JobPlan): number {
  const lags = sourcesOf(plan).map(({ upstream, maxOutOfOrder = 5 * MINUTE, idleAfter = 30 * SECOND }) =>
    upstream ? expectedLagMillis(upstream) : maxOutOfOrder + idleAfter,
  );
  return Math.max(...lags);
}

export function createAlarms(
  parent: Construct,
  job: Monitored,
  { alarmTopic, maxWatermarkLag }: { alarmTopic?: ITopic; maxWatermarkLag?: Duration },
): Record<AlarmName, cloudwatch.Alarm> {
  const scope = new Construct(parent, 'Alarms');
  const metric = (name: MetricName) => jobMetric(job.jobName, name);

  /** By default, goes off when a five-minute period is above zero. */
  function alarm(
    id: string,
    watched: cloudwatch.IMetric,
    meaning: string,
    options?: Partial<cloudwatch.AlarmProps>,
  ) {
    const created = new cloudwatch.Alarm(scope, id, {
      metric: watched,
      alarmDescription: `${job.jobName}: ${meaning}`,
      comparisonOperator: cloudwatch.ComparisonOperator.GREATER_THAN_THRESHOLD,
      threshold: 0,
      evaluationPeriods: 1,
      treatMissingData: cloudwatch.TreatMissingData.NOT_BREACHING,
      ...options,
    });
    if (alarmTopic) {
      created.addAlarmAction(new SnsAction(alarmTopic));
      created.addOkAction(new SnsAction(alarmTopic));
    }
    return created;
  }

  return {
    watermarkLag: alarm(
      'WatermarkLag',
      metric('WatermarkLag'),
      'results are held up. `kinesis-join status` says why.',
      {
        threshold: maxWatermarkLag?.toMilliseconds() ?? expectedLagMillis(job.plan) + 15 * MINUTE,
        ...TWICE,
      },
    ),
    // Sent only while a group is behind, so a gap is good news.
    groupLag: alarm(
      'GroupLag',
      metric('GroupLag'),
      'a group cannot keep up. `kinesis-join status` says which. Consider more groups or output shards.',
      { threshold: 5 * MINUTE, ...TWICE },
    ),
    iteratorAge: alarm(
      'IteratorAge',
      iteratorAge(job.ingest),
      'an input is not read in time. Unread records expire.',
      {
        threshold: 10 * MINUTE,
        ...TWICE,
      },
    ),
    late: alarm('Late', metric('Late'), 'events came too late to join. Consider a larger maxOutOfOrder.'),
    rejected: alarm(
      'Rejected',
      metric('Rejected'),
      'records were rejected. Fix the cause, then `kinesis-join redrive`.',
    ),
    batchErrors: alarm(
      'BatchErrors',
      metric('Errors'),
      'parts of batches keep failing. See the logs.',
      TWICE,
    ),
    ingestErrors: alarm(
      'IngestErrors',
      job.ingest.metricErrors(),
      'ingest keeps failing. See the logs.',
      TWICE,
    ),
    fireErrors: alarm('FireErrors', job.fire.metricErrors(), 'fire keeps failing. See the logs.', TWICE),
    lostState: alarm(
      'LostState',
      metric('LostState'),
      'stored state is missing, so results may be too. See the logs.',
    ),
    skippedRecords: alarm(
      'SkippedRecords',
      job.skippedRecords.metricApproximateNumberOfMessagesVisible(),
      'Lambda could not deliver some records. Their positions are in the SkippedRecords queue.',
    ),
    // The watermark's lag is reported by the fire function, so that alarm cannot see it stop.
    fireStopped: alarm('FireStopped', job.fire.metricInvocations(), 'the fire function is not running.', {
      comparisonOperator: cloudwatch.ComparisonOperator.LESS_THAN_OR_EQUAL_TO_THRESHOLD,
      evaluationPeriods: 3,
      treatMissingData: cloudwatch.TreatMissingData.BREACHING,
    }),
  };
}

export function createDashboard(
  scope: Construct,
  job: Monitored,
  alarms: cloudwatch.IAlarm[],
): cloudwatch.Dashboard {
  const { jobName, ingest, fire, table } = job;
  const graph = (title: string, ...left: cloudwatch.IMetric[]) =>
    new cloudwatch.GraphWidget({ title, left, width: 8 });
  const metrics = (...names: MetricName[]) => names.map((name) => jobMetric(jobName, name));
  const duration = (label: string, of: IFunction) => of.metricDuration({ label, statistic: 'p99' });
  const failures = [
    ingest.metricErrors({ label: 'Ingest failed' }),
    fire.metricErrors({ label: 'Fire failed' }),
  ];
  return new cloudwatch.Dashboard(scope, 'Dashboard', {
    defaultInterval: Duration.hours(3),
    widgets: [
      [new cloudwatch.AlarmStatusWidget({ title: jobName, alarms, width: 24 })],
      [
        graph('Throughput', ...metrics('Events', 'Results')),
        graph('Lag', ...metrics('WatermarkLag', 'GroupLag'), iteratorAge(ingest)),
        graph(
          'Not joined',
          ...metrics('Unmatched', 'Late', 'Rejected', 'NullKeys', 'Duplicates', 'SkippedDeletes'),
        ),
      ],
      [
        graph('Faults', ...failures, ...metrics('Errors', 'LostState', 'WriteConflicts')),
        graph('Duration, p99', duration('Ingest', ingest), duration('Fire', fire)),
        graph(
          'State table',
          table.metricConsumedReadCapacityUnits(),
          table.metricConsumedWriteCapacityUnits(),
        ),
      ],
    ],
  });
}
