import type { Format } from '../../job/format.js';
import { checkOptions } from '../../job/options.js';
import type { Row as Image } from '../feeds/change.js';
import { exportedItem, OLD_IMAGE_ADVICE, plainItem } from '../feeds/dynamodb-items.js';
import { rankOf, type Stamp, stampOfCount, stampOfText } from '../feeds/rank.js';
import { wrongShape } from '../parts.js';
import { changeFeed, type ChangeFeedOptions } from './change-feed.js';

interface ItemChange {
  eventID?: string;
  eventName?: string;
  tableName?: string;
  eventSourceARN?: string;
  dynamodb?: {
    ApproximateCreationDateTime?: number | string;
    SequenceNumber?: string;
    Keys?: Image;
    NewImage?: Image;
    OldImage?: Image;
  };
}

/** Milliseconds or microseconds, by a setting of the table; seconds or a date when piped from DynamoDB Streams. */
function stampOf(time: number | string): Stamp {
  const count = Number(time);
  if (Number.isNaN(count)) return stampOfText(String(time));
  return stampOfCount(count, count >= 1e14 ? 'us' : count >= 1e11 ? 'ms' : 's');
}

/** A DynamoDB table's changes or export: the item as plain values, when it changed, and whether it was removed. */
export function dynamodb<Row = unknown>(options: ChangeFeedOptions = {}): Format<Row> {
  checkOptions('formats.dynamodb()', options, { table: 'string' });
  return changeFeed(options, (record: ItemChange | null, tables, warn) => {
    if (!record?.dynamodb) {
      const exported = exportedItem(record);
      if (exported) return exported;
      throw wrongShape('a DynamoDB change record, or a line of an export', record);
    }
    if (!tables.accepts(warn, record.tableName ?? record.eventSourceARN?.split('/')[1])) return undefined;
    const { ApproximateCreationDateTime: time, SequenceNumber, Keys, NewImage, OldImage } = record.dynamodb;
    const deleted = record.eventName === 'REMOVE';
    const image = deleted ? (OldImage ?? Keys) : NewImage;
    if (!image)
      throw new Error(`the change has no ${deleted ? 'OldImage or Keys' : 'NewImage'}. ${OLD_IMAGE_ADVICE}`);
    const stamp = time === undefined ? undefined : stampOf(time);
    return {
      value: plainItem(image),
      time: stamp?.[0],
      deleted,
      id: record.eventID,
      change: {
        rank: rankOf(...(stamp ?? [0, 0]), SequenceNumber),
        before: !deleted && OldImage ? plainItem(OldImage) : undefined,
        oldRowAdvice: OldImage ? undefined : OLD_IMAGE_ADVICE,
      },
    };
  });
}
