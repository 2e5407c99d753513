import type { DynamoDBClientConfig } from '@aws-sdk/client-dynamodb';
import { WholeReplyHandler } from '../src/aws/http-handler.js';
import { Sha256 } from './sha256.js';

/** Replaces an SDK client's settings, such as its `endpoint` or `requestHandler`. */
export type ClientConfig = Pick<
  DynamoDBClientConfig,
  'region' | 'credentials' | 'requestHandler' | 'maxAttempts'
> & { endpoint?: string };

export type ClientOverrides = Partial<
  Record<'dynamodb' | 'kinesis' | 'sqs' | 's3' | 'eventbridge', ClientConfig>
>;

/** By default the SDK builds its middleware anew for each call, which costs more than joining fifty events. */
export function clientConfig(overrides: ClientConfig = {}) {
  return { requestHandler: new WholeReplyHandler(), cacheMiddleware: true, sha256: Sha256, ...overrides };
}

/** Gives the client for a resource, by its name, ARN or queue URL. A client can reach only its own region. */
export function clientsByRegion<Client>(
  create: (config: ReturnType<typeof clientConfig>) => Client,
  overrides?: ClientConfig,
): (address?: string) => Client {
  const clients = new Map<string | undefined, Client>();
  return (address = '') => {
    const region = /^(?:arn:[^:]+:[^:]+:|https:\/\/sqs\.)([\w-]+)/.exec(address)?.[1];
    const key = region ?? process.env.AWS_REGION;
    if (!clients.has(key))
      clients.set(key, create(clientConfig({ ...overrides, ...(region && { region }) })));
    return clients.get(key)!;
  };
}
