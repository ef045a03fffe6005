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

/** The tasks by their time, the longest first. */
export const rankedTasks = (() => {
  const times = new Map();
  for (const [name, start, end] of workers.flatMap(({ spans }) => spans.task))
    times.set(name, (times.get(name) ?? 0) + end - start);
  return [...times].sort((a, b) => b[1] - a[1]);
})();

/** They differ in lightness as well as in hue, and leave orange, pink and violet to the waits. */
const TASK_COLOURS = ['#5b9cf0', '#a5dc6a', '#f5d93f', '#21ab9f', '#bfe6fa', '#b98650', '#4d9a3f', '#ebdcc0'];
const OTHER_TASKS = '#aab1bd';
const taskColours = new Map(rankedTasks.map(([index], rank) => [index, TASK_COLOURS[rank]]));

export function colourOfTask(index) {
  return taskColours.get(index) ?? OTHER_TASKS;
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
