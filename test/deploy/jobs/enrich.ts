import { source } from 'kinesis-join';

export const enrich = (keyOfClick, label) =>
  source('clicks', { key: keyOfClick })
    .leftJoin(source('campaigns', { key: (campaign) => campaign.id }))
    .latest({ wait: '20s' })
    .apply((click, campaign) => `${label}: ${click.user} saw ${campaign?.name}`);

export default enrich((click) => click.campaign.id, 'first');
