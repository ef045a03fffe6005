// page.ts joins these scripts into one and drops their imports.
export const timeline = JSON.parse(document.getElementById('timeline-data').textContent);
export const duration = Math.max(timeline.end - timeline.start, 0.001);
export const workers = timeline.tracks.filter(({ title }) => title.startsWith('worker'));

export const COLOURS = {
  page: '#e8830c',
  lock: '#d6336c',
  fence: '#7048e8',
  steal: '#111827',
  migration: '#0b7a3e',
  placement: '#7b8494',
};

/** Cool colours, which leave the warm ones to the waits. */
export function colourOfTask(index) {
  return `hsl(${150 + ((index * 37) % 85)} 55% ${62 + ((index * 7) % 16)}%)`;
}

export function timeText(milliseconds) {
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(2)} s`;
  if (milliseconds === 0) return '0';
  return milliseconds >= 1 ? `${milliseconds.toFixed(2)} ms` : `${(milliseconds * 1000).toFixed(1)} µs`;
}

export function totalOf(spans) {
  return spans.reduce((sum, [, start, end]) => sum + end - start, 0);
}

export function setText(id, text) {
  document.getElementById(id).textContent = text;
}
