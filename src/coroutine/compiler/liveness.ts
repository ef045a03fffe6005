// Finds which locals may still be read after each site, so that a frame holds no others.
import { type Code, forEachPiece, type Label, type Local } from './code.ts';
import { childrenStartedBy, type Operation, type Site, type Step } from './steps.ts';

type Live = ReadonlySet<Local>;
const NOTHING: Live = new Set();

function operandsOf(operation: Operation): Code {
  if ('wait' in operation) return operation.wait;
  const ofChildren = childrenStartedBy(operation).map(({ task, args }) => [typeof task === 'number' ? '' : task, args]);
  if (operation.is === 'spawn') return [ofChildren, ...operation.siblings];
  if (operation.is === 'all') return [ofChildren, operation.join];
  return [ofChildren, ('otherwise' in operation && operation.otherwise?.code) || ''];
}

function without(live: Live, dead: readonly Local[]): Live {
  return new Set([...live].filter((local) => !dead.includes(local)));
}

export function liveAfterSites(body: Step[]): Map<Site, Local[]> {
  const afterSite = new Map<Site, Local[]>();
  const atLabel = new Map<Label, Live>();
  // What was found for a loop stays true, and starting from it keeps nested loops from taking exponential time.
  const atLoop = new Map<Step, Live>();

  const adding = (code: Code, ...sets: Live[]): Live => {
    const live = new Set(sets.flatMap((set) => [...set]));
    const add = (local: Local): void => {
      live.add(local);
      for (const other of local.implies) if (!live.has(other)) add(other);
    };
    forEachPiece(code, (piece) => {
      if (typeof piece === 'string' || piece.is === 'verbatim') return;
      for (const local of piece.is === 'local' ? [piece] : (atLabel.get(piece) ?? NOTHING)) add(local);
    });
    return live;
  };

  const beforeAll = (steps: Step[], after: Live, onError: Live): Live =>
    steps.reduceRight((live, step) => before(step, live, onError), after);

  const before = (step: Step, after: Live, onError: Live): Live => {
    switch (step.is) {
      case 'plain':
        return adding(step.code, step.leaves ? NOTHING : without(after, step.sets ?? []), onError);
      case 'if':
        return adding(step.test, beforeAll(step.yes, after, onError), beforeAll(step.no, after, onError), onError);
      case 'block':
        atLabel.set(step.label, after);
        return beforeAll(step.body, after, onError);
      case 'try':
        return beforeAll(step.body, after, without(adding(step.handler, after), [step.error]));
      case 'scope':
        return without(beforeAll(step.body, after, onError), step.locals);
      case 'loop':
        for (let atStart = atLoop.get(step) ?? NOTHING; ; ) {
          const found = adding('', atStart, beforeAll(step.body, atStart, onError));
          if (found.size === atStart.size) return found;
          atLoop.set(step, found);
          atStart = found;
        }
      case 'site': {
        const live = adding('', without(after, [step.result]), onError);
        afterSite.set(
          step,
          [...live].filter((local) => !local.remade),
        );
        return adding(operandsOf(step.operation), live);
      }
    }
  };

  beforeAll(body, NOTHING, NOTHING);
  return afterSite;
}
