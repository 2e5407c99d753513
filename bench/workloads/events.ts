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
