// One measurement, in a process of its own.
import { measureCost } from './cost.js';
import { recordTape, timeTape } from './speed.js';

const [kind, load] = process.argv.slice(2);
const figures = await { cost: measureCost, record: recordTape, speed: timeTape }[kind](JSON.parse(load));
process.send(figures, () => process.exit());
