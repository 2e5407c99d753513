import { Meter } from '../../src/local/meter.js';

/** Meters the world's DynamoDB calls from now on. */
export function meterOf(world) {
  const meter = new Meter();
  const execute = world.dynamodb.execute.bind(world.dynamodb);
  const charge = (command, outcome) =>
    void meter
      .wrap({ send: outcome })
      .send(command)
      .catch(() => {});
  world.dynamodb.execute = (command) => {
    try {
      const reply = execute(command);
      charge(command, async () => reply);
      return reply;
    } catch (error) {
      charge(command, () => Promise.reject(error));
      throw error;
    }
  };
  return meter;
}
