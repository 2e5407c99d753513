import { EventBridgeClient } from '@aws-sdk/client-eventbridge';
import { BusSink } from '../../src/aws/bus-sink.js';
import type { Sink } from '../../src/runtime/services.js';
import { type ClientConfig, clientsByRegion } from '../clients.js';

export function openBus(bus: string, jobName: string, overrides?: ClientConfig): Sink {
  const eventbridge = clientsByRegion((config) => new EventBridgeClient(config), overrides);
  return new BusSink(eventbridge(bus), bus, jobName);
}
