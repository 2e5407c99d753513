import type { Format } from '../../job/format.js';
import { checkOptions } from '../../job/options.js';
import { NameFilter } from '../name-filter.js';
import { envelopeFormat, wrongShape } from '../parts.js';

export interface EventBridgeOptions {
  /** Reads only events with this `detail-type`. */
  detailType?: string;
  /** Gives the whole event, not just its `detail`. */
  envelope?: boolean;
}

interface BusEvent {
  id?: string;
  time?: string;
  'detail-type'?: string;
  detail?: unknown;
}

/** An EventBridge rule's target: each event's `detail`, with the event's time and id. */
export function eventBridge<T = unknown>(options: EventBridgeOptions = {}): Format<T> {
  checkOptions('formats.eventBridge()', options, { detailType: 'string', envelope: 'boolean' });
  const { detailType, envelope } = options;
  const types = new NameFilter('detailType', detailType);
  const format = envelopeFormat((event: BusEvent | null, warn) => {
    if (event?.detail === undefined) throw wrongShape('an EventBridge event, with a detail', event);
    if (!types.accepts(warn, event['detail-type'])) return undefined;
    return { value: (envelope ? event : event.detail) as T, time: event.time, id: event.id };
  });
  return types.attachTo(format);
}
