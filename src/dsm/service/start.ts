import { drive } from '../../base/drive.ts';
import type { Steps } from '../../base/op.ts';
import type { Fences, Kind } from '../../net/post.ts';
import type { Client } from '../client.ts';
import { mapped } from '../futures.ts';
import { ATOMIC, CLOSE, GET, OPEN, OWN, OWNER_OF, PREFETCH, SET, UNPINNED } from '../messages.ts';
import type { Value } from '../shape.ts';
import type { Segment } from './segment.ts';
import { Service } from './service.ts';

/** Starts the protocol on a service thread, and has it answer the other threads of its node. */
export function startService(client: Client): Fences {
  const service = new Service(client);
  const { opener, singleAccess, mover, atomic, stages } = service;
  const { post } = client.thread;

  function serve<Fields extends { id: number }, Answer>(
    kind: Kind<Fields, Answer>,
    steps: (segment: Segment, fields: Fields) => Steps<Answer>,
  ): void {
    post.serve(kind, (fields) => mapped(drive(steps(service.segment(fields.id), fields)), (answer) => ({ answer })));
  }

  serve(OPEN, (segment, request) => opener.open(segment, request));
  serve(GET, (segment, { index }) => singleAccess.get(segment, index));
  serve(SET, (segment, { index, value }) => singleAccess.set(segment, index, value as Value));
  serve(ATOMIC, (segment, request) => atomic.perform(segment, request));
  serve(OWN, (segment, span) => mover.own(segment, span) as Steps<undefined>);
  serve(OWNER_OF, (segment, { index }) => mover.locate(segment, index));
  post.on(CLOSE, (handle) => stages.close(handle));
  post.on(UNPINNED, () => stages.retryWaiting());
  post.on(PREFETCH, (tile) => {
    const segment = service.segments.get(tile.id);
    if (segment !== undefined) service.inBackground(segment, drive(opener.prefetch(segment, tile)));
  });
  return service.fences;
}
