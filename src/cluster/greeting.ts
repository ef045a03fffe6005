import { readFileSync } from 'node:fs';
import { Envelope } from '../net/transports/envelopes.ts';
import { fromJson, type Link, toJson } from '../net/transports/link.ts';
import type { Endpoint } from './endpoint.ts';

/** Raise it whenever a message between nodes changes its form or meaning. */
const PROTOCOL_VERSION = 3;

/** The hash of each file, by a name that does not depend on where the project lies. */
export type Code = Readonly<Record<string, string>>;

/** What a node says first to node 0. */
export interface Greeting {
  readonly version: string;
  readonly node: number;
  readonly nodes: number;
  readonly code: Code;
  /** Where it listens for the other nodes. Without a host, on the address from which it dialed. */
  readonly gate?: { readonly host: string | undefined; readonly port: number };
  /** The port of its gate for direct sockets, on the same host. */
  readonly directPort?: number;
}

/** Node 0's answer, once all have come. */
export interface Acceptance<Welcome> {
  readonly welcome: Welcome;
  /** By node; over TCP only. */
  readonly gates?: readonly Endpoint[];
  readonly directPorts?: readonly number[];
}

export function greetingOf({ node, nodes }: { node: number; nodes: number }, code: Code = {}): Greeting {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  return { version: `${version} with protocol ${PROTOCOL_VERSION}`, node, nodes, code };
}

/** Says why the job cannot run with this node, if it cannot. */
export function findDifference(own: Greeting, other: Greeting): string | undefined {
  const refusal = `node ${other.node} was refused`;
  if (other.version !== own.version) {
    return (
      `${refusal}: it has untied ${other.version}, and node 0 has ${own.version} (see untied/package.json). ` +
      'Install the same version on every node.'
    );
  }
  const differing = Object.keys(own.code).filter(
    (file) => Object.hasOwn(other.code, file) && other.code[file] !== own.code[file],
  );
  if (differing.length === 0) return undefined;
  return `${refusal}: its ${differing.join(', ')} differs from that of node 0. Give every node the same code.`;
}

export function tell(link: Link, message: unknown): void {
  link.sendNow(Envelope.packet, toJson(message));
}

export function refuse(link: Link, refusal: string): void {
  tell(link, { refusal });
}

export async function hear<Message>(link: Link): Promise<Message> {
  return fromJson<Message>(await link.next());
}

/** Greets node 0 and waits for its answer. */
export async function askToJoin<Welcome>(link: Link, greeting: Greeting): Promise<Acceptance<Welcome>> {
  tell(link, greeting);
  const answer = await hear<Acceptance<Welcome> | { refusal: string }>(link).catch((error: Error) => {
    throw new Error(`node 0 was lost while the nodes were joining: ${error.message}`);
  });
  if ('refusal' in answer) throw new Error(answer.refusal);
  return answer;
}

/** As in "node 1, node 3 and 12 more". */
export function nameNodes(nodes: readonly number[]): string {
  const MOST_NAMED = 32;
  const named = nodes.slice(0, MOST_NAMED).map((node) => `node ${node}`);
  return named.join(', ') + (nodes.length > MOST_NAMED ? ` and ${nodes.length - MOST_NAMED} more` : '');
}
