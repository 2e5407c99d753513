// What the events say. Money is whole cents, so that Java and JavaScript print the same results.
import type { Random } from './random.js';

/** The left input: something a shopper did. */
export interface Action {
  id: string;
  key: string;
  time: number;
  type: string;
  page: string;
  amountCents: number;
  currency: string;
  country: string;
  device: string;
}

/** The right input: something the shop did. */
export interface Offer {
  id: string;
  key: string;
  time: number;
  campaign: string;
  channel: string;
  placement: string;
  costCents: number;
  region: string;
}

const TYPES = ['page_view', 'add_to_cart', 'checkout', 'purchase'];
const MARKETS = [
  { currency: 'USD', country: 'US' },
  { currency: 'EUR', country: 'DE' },
  { currency: 'GBP', country: 'GB' },
  { currency: 'EUR', country: 'FR' },
  { currency: 'JPY', country: 'JP' },
  { currency: 'BRL', country: 'BR' },
];
const DEVICES = ['android', 'ios', 'desktop', 'tablet'];
const THEMES = ['spring-sale', 'free-delivery', 'new-arrivals', 'loyalty-bonus'];
const CHANNELS = ['search', 'social', 'email', 'display'];
const PLACEMENTS = ['top_banner', 'sidebar', 'in_feed', 'checkout_page'];
const REGIONS = ['us-east-1', 'eu-west-1', 'ap-northeast-1'];

export function actionJson(random: Random, key: string, time: number): string {
  const product = random.skewedBelow(2000);
  const { currency, country } = random.pick(MARKETS);
  return JSON.stringify({
    id: random.uuid(),
    key,
    time,
    type: random.pick(TYPES),
    page: `/products/${1000 + product}`,
    amountCents: 499 + 100 * (product % 150),
    currency,
    country,
    device: random.pick(DEVICES),
  } satisfies Action);
}

export function offerJson(random: Random, key: string, time: number): string {
  return JSON.stringify({
    id: random.uuid(),
    key,
    time,
    campaign: `${random.pick(THEMES)}-${1 + random.skewedBelow(40)}`,
    channel: random.pick(CHANNELS),
    placement: random.pick(PLACEMENTS),
    costCents: 1 + random.skewedBelow(250),
    region: random.pick(REGIONS),
  } satisfies Offer);
}

/** An action that also names a product and a campaign, each a row of a table. */
export interface Purchase extends Action {
  productId: string;
  campaignId: string;
}

export interface Order extends Action {
  customerId: string;
}

const BROWSERS = [
  'Mozilla/5.0 (Linux; Android 14; Pixel 8) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Mobile Safari/537.36',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148',
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36',
];

export function withFields(json: string, fields: object): string {
  return `${json.slice(0, -1)},${JSON.stringify(fields).slice(1)}`;
}

/** What a web tracker adds, which brings an event to 1 KB. Much of it is random, and does not compress. */
export function webFields(random: Random): object {
  const url = (path: string) =>
    `https://shop.example.com/${path}/${1000 + random.skewedBelow(2000)}?utm_source=${random.pick(CHANNELS)}` +
    `&utm_campaign=${random.pick(THEMES)}&click=${random.uuid()}`;
  return {
    sessionId: random.uuid(),
    deviceId: random.uuid(),
    pageViewId: random.uuid(),
    traceId: random.uuid(),
    url: url('products'),
    referrer: url('categories'),
    image: `https://cdn.example.com/images/${random.uuid()}/large.webp`,
    userAgent: random.pick(BROWSERS),
    ip: Array.from({ length: 4 }, () => random.below(256)).join('.'),
    viewport: { width: 320 + random.below(1600), height: 480 + random.below(800) },
  };
}
