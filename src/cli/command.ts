/** The command line is at fault. It is shown as a plain message. */
export class UsageError extends Error {}

export interface Flag<T = unknown> {
  /** With their dashes; the last is the full name. */
  readonly spellings: readonly string[];
  readonly help: string;
  /** Absent for a switch, whose value is `true`. */
  readonly value?: {
    readonly placeholder: string;
    /** Completes "needs ...". */
    readonly expected: string;
    /** Gives undefined for text that will not do. */
    readonly parse: (text: string) => T | undefined;
  };
}

export interface Invocation {
  /** Absolute. It exists. */
  readonly file: string;
  /** What follows the file, untouched. */
  readonly args: readonly string[];
  get<T>(flag: Flag<T>): T | undefined;
}

/** `untied NAME [flags] FILE [args]` */
export interface Command {
  readonly name: string;
  readonly summary: string;
  readonly flags: readonly Flag[];
  readonly takesArgs: boolean;
  /** Imports what it needs only when called, so that no command slows the start of another. */
  perform(invocation: Invocation): Promise<void>;
}

/** For a step that throws only when the flags or the environment are wrong. */
export function blamingUsage<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    return blameUsage(error);
  }
}

export function blameUsage(error: unknown): never {
  throw new UsageError((error as Error).message);
}
