export default [{ before: (request) => (request.event.ping ? `pong from ${process.version}` : undefined) }];
