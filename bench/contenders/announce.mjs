/** Listens on a free loopback port, and tells the benchmark which. */
export function announce(server) {
  const listening = server.listen(0, '127.0.0.1', () =>
    console.log(JSON.stringify({ url: `http://127.0.0.1:${listening.address().port}` })),
  );
  listening.keepAliveTimeout = 90_000;
}
