// A change feed may send only part of a row, which a schema refuses. The schema can still change the key, as by
// lower-casing it. So the gaps are filled with stand-in values until the schema accepts the row. That is done
// twice, with different values: whatever is the same in both outputs does not depend on the gaps.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { andThen, check, type MaybePromise, pathOf } from '../schema.js';
import { isRow, type Row } from './change.js';

type Attempt = 0 | 1;

/** One pair for each kind of value that schemas commonly ask for. */
const STAND_INS: readonly [unknown, unknown][] = [
  ['1', '22'],
  [1, 2],
  [true, false],
  ['2001-01-01T00:00:00Z', '2002-02-02T00:00:00Z'],
  [{}, {}],
  [[], []],
  [['1'], ['22']],
  ['2001-01-01', '2002-02-02'],
  ['11111111-1111-4111-8111-111111111111', '22222222-2222-4222-8222-222222222222'],
  ['a@example.com', 'bb@example.org'],
  ['https://example.com/a', 'https://example.org/bb'],
  ['AA', 'BB'],
  ['AAA', 'BBB'],
  ['{}', '{ }'],
  [1n, 2n],
];
/** Bounds the work on a recursive schema. */
const MOST_ROUNDS = 4 * STAND_INS.length;

interface Gap {
  path: string[];
  /** The members of an enum. */
  choices?: unknown[];
}

function gapOf(issue: StandardSchemaV1.Issue): Gap {
  // The standard has no field for an enum's members. These are where Zod puts them.
  const { values, options } = issue as { values?: unknown; options?: unknown };
  return { path: pathOf(issue), choices: [values, options].find(Array.isArray) };
}

function withValueAt(owner: unknown, [step, ...rest]: string[], value: unknown): unknown {
  if (step === undefined) return value;
  const fields = (owner ?? {}) as Row;
  const changed = { [step]: withValueAt(fields[step], rest, value) };
  return Array.isArray(owner) ? Object.assign([...owner], changed) : { ...fields, ...changed };
}

function outputWithStandIns(
  schema: StandardSchemaV1,
  partial: Row,
  columns: readonly string[] | undefined,
  attempt: Attempt,
): MaybePromise<{ value: unknown } | undefined> {
  const tries = new Map<string, number>();
  const suspects = columns ?? Object.keys(partial).filter((name) => !partial[name]);
  const suspectGaps = suspects.map((name): Gap => ({ path: [name] }));

  function fill(row: unknown, gaps: Gap[], round: number): MaybePromise<{ value: unknown } | undefined> {
    for (const [place, { path, choices }] of new Map(gaps.map((gap) => [JSON.stringify(gap.path), gap]))) {
      const tried = tries.get(place) ?? 0;
      const pair = STAND_INS[tried];
      if (!pair || (columns && !columns.includes(path[0]!))) return undefined;
      tries.set(place, tried + 1);
      row = withValueAt(row, path, choices ? choices.at(-attempt) : pair[attempt]);
    }
    return andThen(check(schema, row), (result) => {
      if (!result.issues) return result;
      const named = result.issues.map(gapOf).filter(({ path }) => path.length > 0);
      const next = named.length > 0 ? named : suspectGaps;
      return next.length > 0 && round < MOST_ROUNDS ? fill(row, next, round + 1) : undefined;
    });
  }

  return fill(partial, columns ? suspectGaps : [], 0);
}

/**
 * The schema's two outputs, or undefined if no stand-ins satisfy it.
 * With `columns`, just those are replaced. Without, any that the schema refuses are.
 */
export function outputsWithStandIns(
  schema: StandardSchemaV1,
  row: unknown,
  columns?: readonly string[],
): MaybePromise<[unknown, unknown] | undefined> {
  if (!isRow(row)) return undefined;
  return andThen(outputWithStandIns(schema, row, columns, 0), (first) =>
    andThen(first && outputWithStandIns(schema, row, columns, 1), (second) =>
      first && second ? [first.value, second.value] : undefined,
    ),
  );
}
