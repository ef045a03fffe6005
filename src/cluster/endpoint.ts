export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

const MAX_PORT = 65535;

export function parseEndpoint(text: string, source: string): Endpoint {
  const match = /^(?:\[([^\]\s]+)\]|([^:/\s]+)):(\d+)$/.exec(text);
  const port = Number(match?.[3]);
  if (match === null || port < 1 || port > MAX_PORT) {
    throw new Error(`${source} must be HOST:PORT, such as node0:7400 or [::1]:7400, not ${JSON.stringify(text)}.`);
  }
  return { host: match[1] ?? match[2], port };
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** By its spelling alone, so that all nodes agree: one name can mean loopback here and a real address elsewhere. */
export function isLoopback(host: string): boolean {
  return /^(localhost|::1|(::ffff:)?127(\.\d{1,3}){3})$/i.test(host);
}

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}
