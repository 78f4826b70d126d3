/** What the demo prints: requests to try, each ready to paste into a shell. */
export function tour(url: string, adminUrl: string, samples: number): string[] {
  const widget = `${url}/api/widgets/7`;
  return [
    `versiongate is listening on ${url}, in front of a widget service that speaks only 3.0.0.`,
    '',
    'One widget, as callers at three versions see it:',
    `  curl ${widget} -H 'X-API-Version: 3.0.0'`,
    `  curl ${widget} -H 'X-API-Version: 2.0.0'`,
    `  curl -i ${widget}`,
    '',
    'An old caller creates one, in the old shape:',
    `  curl ${url}/api/widgets -H 'Content-Type: application/json' -d '{"name":"Nut","price":40}'`,
    '',
    'Internal clients reach the canary (see X-Served-By):',
    `  curl -i ${url}/api/widgets -H 'X-Client-Type: internal'`,
    '',
    'Only premium tenants reach analytics:',
    `  curl ${url}/api/analytics/summary -H 'X-Tenant-Id: acme-corp'`,
    `  curl ${url}/api/analytics/summary -H 'X-Tenant-Id: globex'`,
    '',
    'Metrics:',
    `  curl ${adminUrl}/metrics`,
    '',
    `Dashboard: ${adminUrl}/`,
    `  It shows sample traffic: ${samples} requests that the demo just sent, from consumers named sample-*.`,
    '',
    'Press Ctrl-C to stop.',
  ];
}
