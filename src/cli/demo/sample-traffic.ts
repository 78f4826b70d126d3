const CALLERS = [
  { name: 'web-shop', version: '3.0.0', client: 'web', release: '4.2.0', requests: 48 },
  { name: 'mobile-app', version: '3.0.0', client: 'ios', release: '3.6.1', requests: 31 },
  { name: 'back-office', version: '3.0.0', client: 'internal', release: '4.0.0', requests: 12 },
  { name: 'mobile-app', version: '2.0.0', client: 'android', release: '3.1.0', requests: 24 },
  { name: 'reseller', version: '2.0.0', client: 'server', release: '2.4.0', requests: 14 },
  { name: 'warehouse', version: '1.0.0', client: 'scanner', release: '1.8.2', requests: 15 },
  { name: 'nightly-export', version: '1.0.0', client: 'server', release: '1.0.3', requests: 6 },
];

/** Sends real requests through the gateway, so that the dashboard has something to show. Gives their number. */
export async function sendSampleTraffic(url: string): Promise<number> {
  await Promise.all(CALLERS.map((caller) => callAs(caller, url)));
  return CALLERS.reduce((total, { requests }) => total + requests, 0);
}

async function callAs(caller: (typeof CALLERS)[number], url: string): Promise<void> {
  const headers = {
    'X-Tenant-Id': `sample-${caller.name}`,
    'X-API-Version': caller.version,
    'X-Client-Type': caller.client,
    'X-Client-Version': caller.release,
  };
  for (let sent = 0; sent < caller.requests; sent++) {
    const response = await fetch(`${url}/api/widgets${sent % 3 === 0 ? '' : '/7'}`, { headers });
    await response.arrayBuffer();
  }
}
