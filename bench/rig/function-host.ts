// A process that is one function and nothing else, so that its peak memory is the function's.
import { jobFor } from './loads.js';
import { productionInstance } from './production.js';

const { load, deployment, handler, endpoint } = JSON.parse(process.argv[2]);
const instance = productionInstance(jobFor(load), deployment, handler, { endpoint });

process.on('message', async ({ event, now }) => {
  const reply = await instance(event, now);
  process.send({ reply, peakMegabytes: Math.ceil(process.resourceUsage().maxRSS / 1024) });
});
