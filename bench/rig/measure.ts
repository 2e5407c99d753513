// One measurement, in a process of its own.
import { measureCost } from './cost.js';
import { measureSpeed } from './speed.js';

const [kind, load] = process.argv.slice(2);
const figures = await { cost: measureCost, speed: measureSpeed }[kind](JSON.parse(load));
process.send(figures, () => process.exit());
