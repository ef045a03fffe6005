import { figure } from './report.ts';

const WIDTH = 760;
const LABELS = 270;
const VALUES = 50;
const BAR = 15;
const HEADING = 24;
const TOP = 34;

function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x.toFixed(1)}" y="${y}"${attributes}>${escaped}</text>`;
}

/** A group of bars for each workload, and a line where plain serial JavaScript is. */
export function speedUpChart(speedUps: ReadonlyMap<string, ReadonlyMap<string, number>>): string {
  const largest = Math.max(1, ...[...speedUps.values()].flatMap((bars) => [...bars.values()]));
  const scale = (WIDTH - LABELS - VALUES) / largest;
  const shapes: string[] = [];
  let y = TOP;
  for (const [workload, bars] of speedUps) {
    y += HEADING;
    shapes.push(text(10, y - 6, workload, ' font-weight="bold"'));
    for (const [contender, speedUp] of bars) {
      const fill = contender.startsWith('untied') ? '#2563eb' : '#a3a9b3';
      shapes.push(
        text(LABELS - 8, y + BAR - 4, contender, ' text-anchor="end"'),
        `<rect x="${LABELS}" y="${y + 1}" width="${(speedUp * scale).toFixed(1)}" height="${BAR - 3}" fill="${fill}"/>`,
        text(LABELS + speedUp * scale + 5, y + BAR - 4, `${figure(speedUp)}x`),
      );
      y += BAR;
    }
  }
  const title = 'Times faster than plain serial JavaScript (the dashed line), on two cores';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 12}" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="white"/>',
    text(10, 22, title, ' font-size="15"'),
    `<path d="M${(LABELS + scale).toFixed(1)} ${TOP}V${y + 6}" stroke="#111" stroke-dasharray="3 3"/>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
