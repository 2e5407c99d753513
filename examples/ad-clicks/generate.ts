import type { AdCampaign, AdClick } from './job.js';

const PRODUCTS = ['Boots', 'Coffee', 'Tents'];
const OFFERS = ['launch', 'spring sale', 'last chance', 'is back'];

export type AdEvent = { input: 'clicks'; event: AdClick } | { input: 'campaigns'; event: AdCampaign };

/** Without end: a click each second, and a campaign renamed before every fourth. One campaign never has a row. */
export function* adTraffic(start: number): Generator<AdEvent, never> {
  const at = (millis: number) => new Date(start + millis).toISOString();
  const rename = (change: number, millis: number): AdEvent => {
    const campaign = change % PRODUCTS.length;
    const offer = OFFERS[Math.floor(change / PRODUCTS.length) % OFFERS.length];
    const event = {
      id: `campaign-${campaign}`,
      name: `${PRODUCTS[campaign]} ${offer}`,
      updatedAt: at(millis),
    };
    return { input: 'campaigns', event };
  };
  let changes = 0;
  while (changes < PRODUCTS.length) yield rename(changes++, 0);
  for (let click = 1; ; click++) {
    if (click % 4 === 0) yield rename(changes++, click * 1000 - 500);
    const campaignId = click % 10 === 0 ? 'campaign-retired' : `campaign-${click % PRODUCTS.length}`;
    yield { input: 'clicks', event: { id: `click-${click}`, campaignId, createdAt: at(click * 1000) } };
  }
}
