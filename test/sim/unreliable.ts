// What stands between one invocation and the fake services: latency, and every fault that a call can meet.
import { BatchGetItemCommand, BatchWriteItemCommand, QueryCommand } from '@aws-sdk/client-dynamodb';
import { PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { serviceError } from '../../src/testing/memory-dynamodb.js';

const forever = () => new Promise(() => {});

/** Makes a call on behalf of `invocation`, which may crash or be given up on meanwhile. */
export async function unreliably(world, invocation, execute, { resends = true } = {}) {
  const { scheduler, random } = world;
  const crashes = () => invocation.crashed || (world.strikes('crash') && (invocation.crash(), true));
  if (crashes()) return forever();
  const stalls = world.strikes('timeout');
  // Lambda gives up and retries, while this invocation goes on writing.
  if (stalls) invocation.abandon();
  await scheduler.sleep(stalls ? random.pick(300, 3000, 20_000, 100_000) : random.int(1, world.latency));
  if (world.strikes('throttle')) throw serviceError('ThrottlingException');
  const reply = execute();
  if (crashes()) return forever();
  if (!world.strikes('lostReply')) return reply;
  await scheduler.sleep(random.pick(5, 200, 3000));
  // The SDK either sends the request again or gives up.
  if (resends && random.chance(0.6)) return execute();
  throw serviceError('TimeoutError');
}

function partOfBatch(world, command, Command, listOf, rebuild, leftOver) {
  const [[table, request]] = Object.entries(command.input.RequestItems);
  const all = listOf(request);
  const done = all.filter(() => world.random.chance(0.5));
  const left = all.filter((item) => !done.includes(item));
  const reply =
    done.length > 0 ? world.dynamodb.execute(new Command({ RequestItems: { [table]: rebuild(done) } })) : {};
  return { ...reply, [leftOver]: left.length > 0 ? { [table]: rebuild(left) } : {} };
}

export function executeOnDynamoDB(world, command) {
  const { dynamodb, random } = world;
  if (command instanceof BatchGetItemCommand && world.strikes('unprocessed')) {
    return partOfBatch(
      world,
      command,
      BatchGetItemCommand,
      ({ Keys }) => Keys,
      (Keys) => ({ Keys }),
      'UnprocessedKeys',
    );
  }
  if (command instanceof BatchWriteItemCommand && world.strikes('unprocessed')) {
    return partOfBatch(
      world,
      command,
      BatchWriteItemCommand,
      (items) => items,
      (items) => items,
      'UnprocessedItems',
    );
  }
  if (command instanceof QueryCommand && world.strikes('shortPage')) {
    const { ExclusiveStartKey, Limit = 2 } = command.input;
    if (ExclusiveStartKey && random.chance(0.4)) return { Items: [], LastEvaluatedKey: ExclusiveStartKey };
    return dynamodb.execute(new QueryCommand({ ...command.input, Limit: Math.min(Limit, random.int(1, 2)) }));
  }
  return dynamodb.execute(command);
}

export function executeOnKinesis(world, command) {
  const { kinesis, random } = world;
  if (!(command instanceof PutRecordsCommand)) {
    if (world.refusesReads?.(command)) throw serviceError('ProvisionedThroughputExceededException');
    return kinesis.execute(command, world.strikes('shortPage') ? random.int(0, 1) : Infinity);
  }
  if (!world.strikes('partialPut')) return kinesis.execute(command);
  const Records = command.input.Records.map((record) =>
    random.chance(0.5)
      ? { ErrorCode: 'ProvisionedThroughputExceededException' }
      : kinesis.execute(new PutRecordsCommand({ ...command.input, Records: [record] })).Records[0],
  );
  return { Records, FailedRecordCount: Records.filter(({ ErrorCode }) => ErrorCode).length };
}
