// DynamoDB's typed attribute values, as its change records and its exports to S3 hold them.
import { wrongShape } from '../parts.js';
import { type FeedEvent, isRow, type Row } from './change.js';
import { rankOf, stampOfCount } from './rank.js';

const TYPES = new Set(['S', 'SS', 'B', 'BS', 'BOOL', 'NULL', 'N', 'NS', 'L', 'M']);

export const OLD_IMAGE_ADVICE = "Set the table stream's StreamViewType to NEW_AND_OLD_IMAGES";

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
      return plainItem(content as Row);
    default:
      throw wrongShape('a DynamoDB attribute value', attribute);
  }
}

export function plainItem(image: Row): Row {
  return Object.fromEntries(Object.entries(image).map(([name, attribute]) => [name, plainValue(attribute)]));
}

function isImage(value: unknown): value is Row {
  const isAttribute = (attribute: unknown) => isRow(attribute) && TYPES.has(Object.keys(attribute).join());
  return isRow(value) && Object.keys(value).length > 0 && Object.values(value).every(isAttribute);
}

interface IncrementalLine {
  Metadata?: { WriteTimestampMicros?: string | number | { N: string } };
  Keys?: unknown;
  NewImage?: Row;
  OldImage?: Row;
}

function incrementalChange({ Metadata, Keys, NewImage, OldImage }: IncrementalLine): FeedEvent | undefined {
  const micros = Metadata?.WriteTimestampMicros;
  if (!micros || !isImage(Keys)) return undefined;
  const stamp = stampOfCount(typeof micros === 'object' ? micros.N : micros, 'us');
  return {
    value: plainItem(NewImage ?? OldImage ?? Keys),
    time: stamp[0],
    deleted: !NewImage,
    change: {
      rank: rankOf(...stamp),
      before: NewImage && OldImage && plainItem(OldImage),
      oldRowAdvice: 'Export with the view type NEW_AND_OLD_IMAGES',
    },
  };
}

/** A line of a full or an incremental export. Undefined for any other value. */
export function exportedItem(line: unknown): FeedEvent | undefined {
  if (!isRow(line)) return undefined;
  if (!isImage(line.Item) || Object.keys(line).length > 1) return incrementalChange(line);
  return { value: plainItem(line.Item), change: { isSnapshot: true } };
}
