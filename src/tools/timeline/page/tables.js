import { COLOURS, colourOfTask, duration, rankedTasks, setText, timeline, timeText, totalOf, workers } from './data.js';

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const count = (number) => number.toLocaleString('en');

/** The first `textColumns` hold text and the rest numbers. Gives the rows below the header. */
function fillTable(id, textColumns, header, rows, whenEmpty) {
  const table = document.getElementById(id);
  const added = (rows.length === 0 ? [[whenEmpty]] : [header, ...rows]).map((cells) => {
    const row = table.insertRow();
    for (const [column, text] of cells.entries()) {
      const cell = row.appendChild(document.createElement(cells === header ? 'th' : 'td'));
      cell.textContent = text;
      if (column >= textColumns) cell.className = 'number';
    }
    return row;
  });
  return added.slice(1);
}

function fillTasks(busy) {
  const rows = rankedTasks.map(([index, time]) => {
    const { name, location } = timeline.names[index];
    return [name, location.replace(/^.*[\\/]/, ''), timeText(time), percent(time / busy)];
  });
  for (const [rank, row] of fillTable('tasks', 2, ['Task', 'Where', 'Time', 'Share'], rows, 'No task ran.').entries()) {
    row.cells[0].style.borderLeft = `12px solid ${colourOfTask(rankedTasks[rank][0])}`;
  }
}

function fillWorkers() {
  const rows = timeline.tracks.map((track) => [
    `node ${track.node} ${track.title}`,
    workers.includes(track) ? percent(totalOf(track.spans.task) / duration) : '',
    ...['page', 'lock', 'fence'].map((kind) => timeText(totalOf(track.spans[kind]))),
  ]);
  fillTable('workers', 1, ['Thread', 'Busy', 'Page waits', 'Lock waits', 'Fences'], rows, 'No worker started.');
}

function fillArrays() {
  const figures = ['bytesFetched', 'bytesWrittenBack', 'private', 'noWriter', 'singleWriter', 'multipleWriters'];
  const header = ['Array', 'Bytes fetched', 'Written back', 'Private pages', 'No writer', 'One writer', 'Many writers'];
  const rows = timeline.arrays.map((array) => [array.name, ...figures.map((figure) => count(array[figure]))]);
  fillTable('arrays', 1, header, rows, 'No array moved between nodes.');
}

const busyTime = workers.reduce((sum, { spans }) => sum + totalOf(spans.task), 0);
const utilisation = percent(busyTime / (duration * Math.max(1, workers.length)));
document.title = `${timeline.program}: untied timeline`;
setText('program', timeline.program);
setText(
  'summary',
  `${timeText(duration)} on ${workers.length} workers, ${utilisation} busy, ${count(timeline.arrows.length)} moves.`,
);
setText('overflow', `The trace buffers overflowed, and the last ${count(timeline.dropped)} events were dropped.`);
document.getElementById('overflow').hidden = timeline.dropped === 0;
for (const [kind, colour] of Object.entries(COLOURS)) {
  const key = document.getElementById('legend').appendChild(document.createElement('span'));
  key.textContent = ['page', 'lock', 'fence'].includes(kind) ? `${kind} wait` : `→ ${kind}`;
  key.style.borderColor = colour;
}
fillTasks(busyTime);
fillWorkers();
fillArrays();
