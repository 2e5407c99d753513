import { source } from 'kinesis-join';

export interface AdClick {
  id: string;
  campaignId: string;
  createdAt: string;
}

export interface AdCampaign {
  id: string;
  name: string;
  updatedAt: string;
}

const clicks = source<AdClick>('clicks', {
  key: (c) => c.campaignId,
  time: (c) => c.createdAt,
  maxOutOfOrder: '5s',
});
const campaigns = source<AdCampaign>('campaigns', { key: (c) => c.id, time: (c) => c.updatedAt });

export default clicks
  .leftJoin(campaigns)
  .latest()
  .apply((click, campaign) => ({ ...click, campaignName: campaign?.name ?? 'Unknown campaign' }));
