// Prints the two forms of a lowered body. They have the same statements. In the resumable form a non-zero `$site`
// steers past all of them, straight to that site, which clears it.
import { FINISHED_SITE } from '../support/results.ts';
import { type Code, js, type Local, list, namedFunction } from './code.ts';
import { emitCapture, emitSite } from './emit-site.ts';
import { liveAfterSites } from './liveness.ts';
import type { LoweredBody } from './lower-body.ts';
import { childrenStartedBy, type Scope, type Site, type Step, sitesIn } from './steps.ts';
import type { Node } from './syntax.ts';

/** The constants `$fastN` and `$resumeN`, and the functions in which their sites capture. */
export function emitForms(body: LoweredBody, name: string, at: Node): Code {
  const { slot, steps } = body;
  const sites = sitesIn(steps);
  const live = liveAfterSites(steps);
  for (const locals of live.values()) if (body.pin) locals.push(body.pin.local);
  const named = (parameters: Code, statements: Code): Code => namedFunction(name, at, parameters, statements);

  // Loops that V8 inlines into a `try` run slower, and those of a loop's body are the ones that count.
  const catching = (code: Code): Code =>
    body.isLifted ? code : js`try {\n${code}} catch ($error) { return $threw($definitions[${slot}], $error); }\n`;
  const fast = (recursion: Code): Code =>
    named(list(['$depth', ...body.parameters]), [
      declare(body.variables),
      catching(new FormPrinter(body, 'fast', live, recursion).steps(steps)),
    ]);
  const [first, twin] = [js`$fast${slot}`, js`$twin${slot}`];
  // V8 never inlines a function into itself, but it does inline two that call each other. One that builds a tree
  // gains nothing by that, and is compiled again each time that V8 changes its mind about the age of its objects.
  const fastForms =
    !body.buildsTree && sites.some((site) => recurses(site, slot))
      ? js`const ${first} = ${fast(twin)};\nconst ${twin} = ${fast(first)};\n`
      : js`const ${first} = ${fast(first)};\n`;
  const saved = [...new Set([...live.values()].flat())].filter((local) => local.scoped);
  const resume = named('$site, $locals, $failed, $value', [
    js`const $depth = 0;\n`,
    declare([...body.parameterLocals, ...body.variables, ...saved.map(savedName)]),
    js`switch ($site) {\ncase ${FINISHED_SITE}: return $resumeFinished($site, $locals, $failed, $value);\n`,
    sites.map((site) => js`case ${site.number}: ${restore(live.get(site) as Local[])}break;\n`),
    '}\n',
    new FormPrinter(body, 'resume', live, first).steps(steps),
  ]);
  return [
    sites.map((site) => emitCapture(slot, site)),
    fastForms,
    js`const $resume${slot} = ${sites.length > 0 ? resume : '$resumeFinished'};\n`,
  ];
}

function recurses({ operation }: Site, slot: number): boolean {
  return childrenStartedBy(operation).some(({ task }) => task === slot);
}

function declare(names: Code[]): Code {
  return names.length > 0 ? js`var ${list(names)};\n` : '';
}

/** Holds the value of a scoped local until its scope is entered. */
function savedName(local: Local): Code {
  return js`$saved_${local}`;
}

function restore(locals: Local[]): Code {
  const [plain, packed]: Code[][] = [[], []];
  for (const [index, local] of locals.entries()) {
    const saved = js`$locals[${index}]`;
    if (local.packing) packed.push(js`${local} = ${local.packing.restore(saved)}; `);
    else plain.push(js`${local.scoped ? savedName(local) : local} = ${saved}; `);
  }
  return [plain, packed];
}

class FormPrinter {
  private readonly body: LoweredBody;
  private readonly form: 'fast' | 'resume';
  private readonly live: Map<Site, Local[]>;
  private readonly recursion: Code;

  constructor(body: LoweredBody, form: 'fast' | 'resume', live: Map<Site, Local[]>, recursion: Code) {
    this.body = body;
    this.form = form;
    this.live = live;
    this.recursion = recursion;
  }

  steps(steps: Step[]): Code {
    const lastSites = steps.map((step) => this.lastSiteIn([step]));
    const lastEntered = lastSites.findLastIndex((site) => site !== undefined);
    return steps.map((step, index) => {
      const code = this.step(step, steps.slice(0, index));
      if (index >= lastEntered) return js`${code}\n`;
      const lastSite = lastSites[index];
      return js`if (${lastSite === undefined ? '$site === 0' : js`$site <= ${lastSite}`}) { ${code} }\n`;
    });
  }

  /** Undefined where this form never resumes inside these steps. */
  private lastSiteIn(steps: Step[]): number | undefined {
    return this.form === 'resume' ? sitesIn(steps).at(-1)?.number : undefined;
  }

  private step(step: Step, earlier: Step[]): Code {
    switch (step.is) {
      case 'plain':
        return step.code;
      case 'if': {
        const isEntered = this.lastSiteIn([step]) !== undefined;
        const test = isEntered
          ? js`$site === 0 ? (${step.test}) : $site <= ${this.lastSiteIn(step.yes) ?? 0}`
          : step.test;
        return js`if (${test}) {\n${this.steps(step.yes)}}${step.no.length > 0 ? js` else {\n${this.steps(step.no)}}` : ''}`;
      }
      case 'loop':
        return js`for (;;) {\n${this.steps(step.body)}}`;
      case 'block':
        return js`${step.label}: {\n${this.steps(step.body)}}`;
      case 'try':
        return js`try {\n${this.steps(step.body)}} catch ($error) { ${step.error} = $error; ${step.handler} }`;
      case 'scope':
        return js`{\n${this.declarations(step)}${this.steps(step.body)}}`;
      case 'site':
        return this.site(step, earlier);
    }
  }

  private declarations({ locals, helpers, body }: Scope): Code {
    const entries = this.form === 'resume' ? sitesIn(body) : [];
    const variables = locals
      .filter((local) => local.scoped && !local.remade)
      .map((local) => {
        const isSaved = entries.some((site) => this.live.get(site)?.includes(local));
        return js`let ${local}${isSaved ? js` = $site === 0 ? void 0 : ${savedName(local)}` : ''};\n`;
      });
    return [variables, [...helpers].map(([local, fn]) => js`const ${local} = ${fn};\n`)];
  }

  private site(site: Site, earlier: Step[]): Code {
    const { form, recursion } = this;
    const { slot, isLifted } = this.body;
    const polls = form === 'resume' || !followsSpawn(site, earlier, slot);
    const reach = emitSite(site, { slot, isLifted, form, live: this.live.get(site) as Local[], polls, recursion });
    if (form === 'fast') return reach;
    return js`if ($site === 0) { ${reach} } else { $site = 0; if ($failed) throw $value; ${site.result} = $value; }`;
  }
}

/** A recursive call right after a spawn needs no poll: nothing has begun since, and the callee polls too. */
function followsSpawn({ operation }: Site, earlier: Step[], slot: number): boolean {
  const previous = earlier.findLast((step) => step.is !== 'plain' || !step.isInert);
  if (operation.is !== 'call' || previous?.is !== 'site' || previous.operation.is !== 'spawn') return false;
  return operation.child.task === slot;
}
