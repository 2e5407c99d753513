import type { Format } from '../../job/format.js';
import { parseTime } from '../../job/time.js';
import { wrongShape } from '../parts.js';
import { changeFeed, type ChangeFeedOptions } from './change-feed.js';

type Image = Record<string, unknown>;

interface ItemChange {
  eventID?: string;
  eventName?: string;
  tableName?: string;
  dynamodb?: { ApproximateCreationDateTime?: number; Keys?: Image; NewImage?: Image; OldImage?: Image };
}

function numberOf(text: string): number | bigint {
  const number = Number(text);
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(text) ? number : BigInt(text);
}

/** Sets become arrays and binary stays base64, so that a row can go into a result as it is. */
function plainValue(attribute: unknown): unknown {
  const [type, content] = Object.entries(attribute ?? {})[0] ?? [];
  switch (type) {
    case 'S':
    case 'SS':
    case 'B':
    case 'BS':
    case 'BOOL':
      return content;
    case 'NULL':
      return null;
    case 'N':
      return numberOf(content as string);
    case 'NS':
      return (content as string[]).map(numberOf);
    case 'L':
      return (content as unknown[]).map(plainValue);
    case 'M':
      return plainItem(content as Image);
    default:
      throw wrongShape('a DynamoDB attribute value', attribute);
  }
}

function plainItem(image: Image): object {
  return Object.fromEntries(Object.entries(image).map(([name, attribute]) => [name, plainValue(attribute)]));
}

/** Milliseconds or microseconds, by a setting of the table; seconds when piped from DynamoDB Streams. */
function changeTime(count: number | undefined): number | undefined {
  if (count === undefined) return undefined;
  return parseTime(count, count >= 1e14 ? 'us' : count >= 1e11 ? 'ms' : 's');
}

/** A DynamoDB table's changes: the item as plain values, when it changed, and whether it was removed. */
export function dynamodb<Row = unknown>(options: ChangeFeedOptions = {}): Format<Row> {
  return changeFeed('formats.dynamodb()', options, (record: ItemChange | null, isWanted) => {
    const change = record?.dynamodb;
    if (!change) throw wrongShape('a DynamoDB change record', record);
    if (!isWanted(record.tableName)) return undefined;
    const deleted = record.eventName === 'REMOVE';
    const image = deleted ? (change.OldImage ?? change.Keys) : change.NewImage;
    if (!image) throw wrongShape('a DynamoDB change with its NewImage', change);
    return {
      value: plainItem(image),
      time: changeTime(change.ApproximateCreationDateTime),
      deleted,
      id: record.eventID,
    };
  });
}
