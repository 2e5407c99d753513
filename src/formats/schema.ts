// Calls a Standard Schema validator, which may answer at once or with a promise.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { messageOf } from '../support/show.js';

export type MaybePromise<T> = T | Promise<T>;

const MOST_ISSUES = 5;

function isPromise<T>(value: MaybePromise<T>): value is Promise<T> {
  return typeof (value as { then?: unknown } | undefined)?.then === 'function';
}

/** Stays synchronous for as long as the schema does. */
export function andThen<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return isPromise(value) ? Promise.resolve(value).then(next) : next(value);
}

export function pathOf({ path = [] }: StandardSchemaV1.Issue): string[] {
  return Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
}

export function describeIssues(issues: readonly StandardSchemaV1.Issue[]): string {
  const describe = (issue: StandardSchemaV1.Issue) => {
    const field = pathOf(issue).join('.');
    return field ? `${field}: ${issue.message}` : issue.message;
  };
  return issues.slice(0, MOST_ISSUES).map(describe).join('; ');
}

/** A schema that throws or rejects has found an issue. */
export function check(
  schema: StandardSchemaV1,
  value: unknown,
): MaybePromise<StandardSchemaV1.Result<unknown>> {
  const refuse = (error: unknown) => ({ issues: [{ message: messageOf(error) }] });
  try {
    const result = schema['~standard'].validate(value);
    return 'then' in result ? Promise.resolve(result).catch(refuse) : result;
  } catch (error) {
    return refuse(error);
  }
}
