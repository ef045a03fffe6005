import { readFileSync } from 'node:fs';
import type { Timeline } from './timeline.ts';

/** The package ships src/, and tsc does not copy these. */
function asset(name: string): string {
  return readFileSync(new URL(`../../../src/tools/timeline/page/${name}`, import.meta.url), 'utf8');
}

/** One page that needs no network. The program's names are only in its JSON, and the scripts set them as text. */
export function* timelinePage(timeline: Timeline): Generator<string> {
  const shortened = (_key: string, value: unknown): unknown =>
    typeof value === 'number' ? Number(value.toFixed(4)) : value;
  yield asset('page.html')
    .replace('</head>', () => `<style>\n${asset('page.css')}</style>\n</head>`)
    .replace(/<\/body>.*/s, '');
  yield '<script id="timeline-data" type="application/json">';
  yield JSON.stringify(timeline, shortened).replaceAll('<', '\\u003c');
  yield '</script>\n<script type="module">\n';
  for (const name of ['data.js', 'chart.js', 'tables.js']) yield asset(name).replace(/^import .*\n/gm, '');
  yield '</script>\n</body>\n</html>\n';
}
