// What the CLI's `load` and `redrive` do to a deployed job. Each tries again until it has worked, as its user would.
import { SECOND } from '../../src/job/duration.js';
import { LONG_AGO } from '../../src/local/file-records.js';

async function untilDone(job, invoke) {
  while (!(await invoke())) await job.world.scheduler.sleep(SECOND);
}

export function load(job, input, rows, shardId = 'load-0123456789abcdef') {
  const Records = rows.map((row, at) => ({
    eventID: `${shardId}:${at + 1}`,
    eventSourceARN: `stream/${job.deployment.inputs[input].stream}`,
    kinesis: {
      data: Buffer.from(JSON.stringify(row)).toString('base64'),
      sequenceNumber: String(at + 1),
      approximateArrivalTimestamp: (LONG_AGO + job.world.now) / 1000,
    },
    fromFile: { file: 'rows.jsonl', line: at + 1, bareRow: true },
  }));
  return untilDone(job, async () => (await job.ingest.invoke({ Records }))?.batchItemFailures.length === 0);
}

/** Sends rejected records through the job again, each once. Returns the Kinesis records of those that it put. */
export async function redrive(job, rejected) {
  const records = [...new Map(rejected.map((record) => [record.id, record])).values()];
  const reapply = records.filter(({ stage, match }) => stage === 'apply' && match);
  const resent = records
    .filter((record) => record.data && !reapply.includes(record))
    .map(({ source, shardId, data }) => job.inputs[source].put(shardId, Buffer.from(data, 'base64')));
  if (reapply.length > 0) await untilDone(job, () => job.fire.invoke({ reapply }));
  return resent;
}
