import { enrich } from './enrich.js';

export default enrich((click) => click.campaign?.id ?? click.campaignId, 'fixed');
