import type { Command } from 'commander';
import { createHash } from 'node:crypto';
import type { RejectedRecord } from '../../job/side-records.js';
import { batchesOf, INVOCATION_LIMITS } from '../../local/batches.js';
import { LOAD_SHARD } from '../../runtime/ingest.js';
import { groupBy } from '../../support/lists.js';
import type { StoredLines } from '../../state/side-outputs.js';
import {
  type DeployedJob,
  findJob,
  type StackFlags,
  streamOfInput,
  withStackFlags,
} from '../deployed/find-job.js';
import { ingestRows, invokeFire } from '../deployed/invoke.js';
import { putRecords } from '../deployed/put-records.js';
import type { Terminal } from '../terminal.js';
import { count } from '../wording.js';

const REJECTED = 'rejected';

interface RedriveFlags extends StackFlags {
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

/** What is done with a record. */
type Route = 'resent' | 'reloaded' | 'reapplied' | 'kept';
type Outcome = Record<Route | 'duplicates', number>;

export function addRedrive(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('redrive'))
    .summary('send rejected records through a deployed job again')
    .description(
      'After a fix is deployed, send the rejected records through the job again and remove them from the side ' +
        'output. Those that still fail are rejected anew.',
    )
    .option('--dry-run', 'count what would be sent, and change nothing')
    .option('--json', 'print the outcome as JSON')
    .addHelpText('after', '\nExample:\n  kinesis-join redrive --stack AdClicks --dry-run')
    .action(async ({ dryRun = false, json, ...flags }: RedriveFlags) => {
      const outcome = await redrive(await findJob(flags), dryRun);
      if (json) await terminal.printJson({ dryRun, ...outcome });
      else terminal.note(describeOutcome(outcome, dryRun));
    });
}

async function redrive(job: DeployedJob, dryRun: boolean): Promise<Outcome> {
  const stored = job.sideOutputs;
  // Listed first, so that what is rejected anew is not sent round for ever, whatever this machine's clock says.
  const cursors = new Set<string>();
  for await (const { cursor } of stored.read(REJECTED)) cursors.add(cursor);

  const outcome: Outcome = { resent: 0, reloaded: 0, reapplied: 0, kept: 0, duplicates: 0 };
  const seen = new Set<string>();
  for await (const page of stored.read(REJECTED)) {
    if (!cursors.has(page.cursor)) continue;
    const records = page.lines.map((line) => JSON.parse(line) as RejectedRecord);
    const fresh = records.filter(({ id }) => !seen.has(id) && seen.add(id));
    const routes = groupBy(fresh, (record) => routeOf(record, job));
    outcome.duplicates += records.length - fresh.length;
    for (const [route, { length }] of routes) outcome[route] += length;
    if (dryRun) continue;

    await resend(job, routes.get('resent') ?? []);
    await reload(job, routes.get('reloaded') ?? [], page);
    await reapply(job, routes.get('reapplied') ?? []);
    const kept = new Set(routes.get('kept'));
    if (kept.size === records.length) continue;
    if (kept.size > 0)
      await stored.append(
        REJECTED,
        page.lines.filter((_, at) => kept.has(records[at]!)),
      );
    await stored.remove(REJECTED, page.cursor);
  }
  return outcome;
}

function routeOf(
  { stage, match, event, data, source, shardId }: RejectedRecord,
  { deployment }: DeployedJob,
): Route {
  if (match || event) return 'reapplied';
  const isInput = stage === 'decode' || stage === 'process';
  if (!isInput || !data || !Object.hasOwn(deployment.inputs, source)) return 'kept';
  return shardId?.startsWith(LOAD_SHARD) ? 'reloaded' : 'resent';
}

const bytesOf = ({ data }: RejectedRecord) => Buffer.from(data!, 'base64');

async function resend(job: DeployedJob, records: readonly RejectedRecord[]): Promise<void> {
  for (const [source, own] of groupBy(records, ({ source }) => source)) {
    // Records that shared a shard share one again, and so keep their order.
    const entries = own.map((record) => ({ Data: bytesOf(record), PartitionKey: record.shardId ?? source }));
    await putRecords(job.kinesis, streamOfInput(job, source), entries);
  }
}

/** On the stream, a loaded row would lack its format's envelope, and could replace a newer change. */
async function reload(
  job: DeployedJob,
  records: readonly RejectedRecord[],
  page: StoredLines,
): Promise<void> {
  const shardId = LOAD_SHARD + createHash('sha256').update(page.cursor).digest('hex').slice(0, 32);
  for (const [source, own] of groupBy(records, ({ source }) => source)) {
    const rows = own.map((record, at) => ({
      ordinal: at + 1,
      data: bytesOf(record),
      file: record.file,
      line: record.line,
    }));
    await ingestRows(job, source, shardId, rows, page.storedAt);
  }
}

async function reapply(job: DeployedJob, records: readonly RejectedRecord[]): Promise<void> {
  const sizeOf = (record: RejectedRecord) => Buffer.byteLength(JSON.stringify(record));
  for await (const batch of batchesOf(records, INVOCATION_LIMITS, sizeOf))
    await invokeFire(job, { reapply: batch });
}

function describeOutcome(
  { resent, reloaded, reapplied, kept, duplicates }: Outcome,
  dryRun: boolean,
): string {
  const verb = (would: string, did: string) => (dryRun ? `Would ${would}` : did);
  const lines = [
    resent && `${verb('put', 'Put')} ${count(resent, 'record')} on the input streams again`,
    reloaded && `${verb('load', 'Loaded')} ${count(reloaded, 'row')} again`,
    reapplied && `${verb('run', 'Ran')} the step that failed again for ${count(reapplied, 'record')}`,
    duplicates && `${verb('drop', 'Dropped')} ${count(duplicates, 'duplicate')}`,
    kept &&
      `${verb('keep', 'Kept')} ${count(kept, 'record')} that cannot be redriven: ` +
        "a failed timer, lost state or a removed input leaves nothing to send, and a table's change must keep its turn",
  ];
  return lines.filter(Boolean).join('\n') || 'There are no rejected records';
}
