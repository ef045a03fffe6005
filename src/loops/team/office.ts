import type { TeamHost } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Team } from './team.ts';

/** What a team needs of the worker that leads it. */
export interface Office {
  readonly thread: Thread;
  readonly host: TeamHost;
  /** Puts a team's roster in the idle workers' sight, and takes it out again. */
  show(team: Team): void;
  hide(): void;
  /** The team that was shown is not to run again. Gives what to call once no helper can read its roster or values. */
  disband(): () => void;
}
