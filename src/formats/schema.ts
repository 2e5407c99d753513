import type { StandardSchemaV1 } from '@standard-schema/spec';
import { messageOf } from '../support/show.js';
import type { Part } from './parts.js';

const MOST_ISSUES = 5;

function describe({ path = [], message }: StandardSchemaV1.Issue): string {
  const field = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step)).join('.');
  return field ? `${field}: ${message}` : message;
}

/** The part with the schema's output as its value, or with the schema's complaint. Never throws or rejects. */
export function validate(schema: StandardSchemaV1, part: Part): Part | Promise<Part> {
  if ('problem' in part) return part;
  const { alone, event } = part;
  // A change feed's delete may carry nothing but the row's key, and must still remove the row.
  const refuse = (error: unknown): Part =>
    event.deleted ? part : { alone, problem: `schema: ${messageOf(error)}` };
  const conclude = (result: StandardSchemaV1.Result<unknown>): Part =>
    result.issues
      ? refuse(result.issues.slice(0, MOST_ISSUES).map(describe).join('; '))
      : { alone, event: { ...event, value: result.value } };
  try {
    const result = schema['~standard'].validate(event.value);
    return 'then' in result ? Promise.resolve(result).then(conclude).catch(refuse) : conclude(result);
  } catch (error) {
    return refuse(error);
  }
}
