// Puts an event through its source's schema, and with it the partial rows that a change feed sends.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isDeepStrictEqual } from 'node:util';
import type { SourcePlan } from '../job/plan.js';
import { messageOf } from '../support/show.js';
import { keyIfAny } from './event-fields.js';
import { type FeedEvent, isRow } from './feeds/change.js';
import { outputsWithStandIns } from './feeds/stand-ins.js';
import type { Part } from './parts.js';
import { andThen, check, describeIssues, type MaybePromise } from './schema.js';

type Checked = { event: FeedEvent; keyRow?: unknown; warning?: string } | { problem: string };

const UNCHECKED_KEY =
  'a delete does not pass the schema, so its key is read from the row as it was sent. If the schema changes ' +
  'keys, the row is not removed: make that change in the key function instead';

function checkWholeRow(schema: StandardSchemaV1, event: FeedEvent): MaybePromise<Checked> {
  return andThen(check(schema, event.value), (result) =>
    result.issues
      ? { problem: `schema: ${describeIssues(result.issues)}` }
      : { event: { ...event, value: result.value } },
  );
}

/** A schema output that has the old row's key. Undefined if the key cannot be learnt that way. */
function keyRowOf(source: SourcePlan, schema: StandardSchemaV1, row: unknown): MaybePromise<unknown> {
  return andThen(outputsWithStandIns(schema, row), (outputs) => {
    const [first, second] = outputs?.map((output) => keyIfAny(source, output)) ?? [];
    return first && first === second ? outputs?.[0] : undefined;
  });
}

/** A delete may carry nothing but the row's key, and must still remove the row. */
function checkDelete(source: SourcePlan, schema: StandardSchemaV1, event: FeedEvent): MaybePromise<Checked> {
  return andThen(checkWholeRow(schema, event), (checked) => {
    if ('event' in checked) return checked;
    if (!source.key) return { event };
    return andThen(keyRowOf(source, schema, event.value), (keyRow) =>
      keyRow === undefined ? { event, warning: UNCHECKED_KEY } : { event, keyRow },
    );
  });
}

/** The schema may rename an unchanged column or derive others from it. Those are unchanged too. */
function checkNewRow(schema: StandardSchemaV1, event: FeedEvent): MaybePromise<Checked> {
  const columns = event.change?.unchanged;
  if (!columns) return checkWholeRow(schema, event);
  return andThen(outputsWithStandIns(schema, event.value, columns), (outputs) => {
    const [value, other] = outputs ?? [];
    if (!isRow(value) || !isRow(other)) return checkWholeRow(schema, event);
    const unchanged = Object.keys(value).filter(
      (name) => columns.includes(name) || !isDeepStrictEqual(value[name], other[name]),
    );
    return { event: { ...event, value, change: { ...event.change, unchanged } } };
  });
}

function checkUpdate(source: SourcePlan, schema: StandardSchemaV1, sent: FeedEvent): MaybePromise<Checked> {
  const before = sent.change?.before;
  if (before === undefined || !source.key) return checkNewRow(schema, sent);
  return andThen(checkNewRow(schema, sent), (checked) => {
    if ('problem' in checked) return checked;
    const { event } = checked;
    return andThen(keyRowOf(source, schema, before), (keyRow) => {
      const keepsKey = keyIfAny(source, before) === keyIfAny(source, sent.value);
      const change = { ...event.change, before: keyRow ?? (keepsKey ? undefined : before) };
      return { event: { ...event, change } };
    });
  });
}

/** The part with the schema's output as its value, or with the schema's complaint. Never throws or rejects. */
export function validate(source: SourcePlan, schema: StandardSchemaV1, part: Part): MaybePromise<Part> {
  if ('problem' in part) return part;
  const { alone, event } = part;
  // These catch a validator whose answers do not follow the standard.
  const refuse = (error: unknown): Part => ({ alone, problem: `schema: ${messageOf(error)}` });
  try {
    const checking = (event.deleted ? checkDelete : checkUpdate)(source, schema, event);
    const checked = andThen(checking, (outcome): Part => ({ alone, ...outcome }));
    return 'then' in checked ? checked.catch(refuse) : checked;
  } catch (error) {
    return refuse(error);
  }
}
