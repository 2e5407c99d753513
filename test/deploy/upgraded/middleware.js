// The emulator polls all its mappings on one thread, and takes a partial batch response for a success. So that it
// behaves as Lambda does, a batch that is waiting soon gives up its turn, and a partial response becomes a failure.
const TURN_MS = 1000;

export default {
  before({ event, context }) {
    if (!event.Records?.[0].kinesis) return;
    const turnEnds = Date.now() + TURN_MS;
    // Ingest stops waiting once half of its time is gone.
    context.getRemainingTimeInMillis = () => (Date.now() < turnEnds ? 300_000 : 140_000);
  },
  after({ response }) {
    if (response.batchItemFailures?.length) throw new Error('Some of the batch must come again');
  },
};
