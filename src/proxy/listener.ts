import { createServer, type Server } from 'node:http';
import { Exchange } from '../pipeline/exchange.js';
import type { Services } from '../pipeline/services.js';
import { ResponseSink } from '../pipeline/sink.js';
import { forward } from './forward.js';
import type { Pools } from './pools.js';

/** Longer than the idle timeout of common load balancers (60 to 75 s), so that they close first. */
const KEEP_ALIVE_MS = 90_000;

/** The standalone proxy's traffic server, not yet listening. */
export function createTrafficServer(services: Services, pools: Pools): Server {
  const onward = (exchange: Exchange): void => forward(exchange, pools, exchange.reply);
  return createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    new Exchange(services, 'proxy', request, response, new ResponseSink(response)).admit(
      request.url ?? '',
      onward,
    );
  });
}
