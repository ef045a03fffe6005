import { COLOURS, colourOfTask, duration, setText, timeline, timeText, workers } from './data.js';

const LABELS = 170;
const AXIS = 20;
const BUSY = 36;
const SLICE = 22;
const STRIP = 5;
const ROW = SLICE + 2 * STRIP + 8;
const SHORTEST_RANGE = 0.001;
/** More than this would hide the slices. */
const MOST_ARROWS = 300;
/** The top and height of each kind of span, within its row. */
const BANDS = { task: [0, SLICE], fence: [0, SLICE], page: [SLICE + 1, STRIP], lock: [SLICE + STRIP + 1, STRIP] };

const canvas = document.getElementById('chart');
const pen = canvas.getContext('2d');
const shown = { start: timeline.start, length: duration };

const plotWidth = () => Math.max(1, canvas.clientWidth - LABELS);
const xOf = (time) => LABELS + ((time - shown.start) / shown.length) * plotWidth();
const timeAt = (x) => shown.start + ((x - LABELS) / plotWidth()) * shown.length;
const topOf = (track) => AXIS + BUSY + 8 + track * ROW;
const isShown = (start, end) => end >= shown.start && start <= shown.start + shown.length;

function draw() {
  const height = topOf(timeline.tracks.length);
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = '12px system-ui, sans-serif';
  drawAxis(height);
  drawBusyShare();
  timeline.tracks.forEach(drawTrack);
  const arrows = timeline.arrows.filter(([, , start, , end]) => isShown(start, end));
  if (arrows.length <= MOST_ARROWS) arrows.forEach(drawArrow);
  drawLabels(height);
  const hidden = arrows.length > MOST_ARROWS ? `; zoom in to see ${arrows.length} arrows` : '';
  setText('range', `${timeText(shown.length)} shown${hidden}`);
}

function drawAxis(height) {
  const least = (110 * shown.length) / plotWidth();
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  const from = shown.start - timeline.start;
  for (let tick = Math.ceil(from / step); tick * step <= from + shown.length; tick++) {
    const x = xOf(timeline.start + tick * step);
    pen.fillStyle = '#e3e6eb';
    pen.fillRect(x, 0, 1, height);
    pen.fillStyle = '#566070';
    pen.fillText(`${Math.abs(tick * step).toFixed(digits)} ms`, x + 4, 12);
  }
}

function drawBusyShare() {
  const busy = new Float64Array(plotWidth());
  for (const [, start, end] of workers.flatMap(({ spans }) => spans.task)) {
    const [left, right] = [Math.max(0, xOf(start) - LABELS), Math.min(busy.length, xOf(end) - LABELS)];
    for (let x = Math.floor(left); x < right; x++) busy[x] += Math.min(x + 1, right) - Math.max(x, left);
  }
  pen.fillStyle = '#8a94a6';
  for (const [x, amount] of busy.entries()) pen.fillRect(LABELS + x, AXIS + BUSY, 1, (-BUSY * amount) / workers.length);
}

function drawTrack({ spans }, track) {
  for (const [kind, [offset, height]] of Object.entries(BANDS)) {
    const top = topOf(track) + offset;
    for (const [name, start, end] of spans[kind]) {
      if (!isShown(start, end)) continue;
      const left = Math.max(LABELS, xOf(start));
      const width = Math.max(0.3, Math.min(canvas.clientWidth, xOf(end)) - left);
      pen.fillStyle = kind === 'task' ? colourOfTask(name) : COLOURS[kind];
      pen.fillRect(left, top, width, height);
      const text = timeline.names[name].name;
      if (height !== SLICE || width < 20 || pen.measureText(text).width > width - 8) continue;
      pen.fillStyle = kind === 'task' ? '#111827' : 'white';
      pen.fillText(text, left + 4, top + 15);
    }
  }
}

function drawArrow([kind, from, start, to, end]) {
  const [x0, y0, x1, y1] = [xOf(start), topOf(from) + SLICE / 2, xOf(end), topOf(to) + SLICE / 2];
  const angle = Math.atan2(y1 - y0, x1 - x0);
  pen.strokeStyle = COLOURS[kind];
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  for (const barb of [-0.45, 0.45]) {
    pen.moveTo(x1, y1);
    pen.lineTo(x1 - 7 * Math.cos(angle + barb), y1 - 7 * Math.sin(angle + barb));
  }
  pen.stroke();
}

function drawLabels(height) {
  pen.clearRect(0, 0, LABELS, height);
  pen.fillStyle = '#1c2330';
  pen.fillText('share of workers busy', 0, AXIS + BUSY / 2 + 4);
  for (const [track, { node, title }] of timeline.tracks.entries())
    pen.fillText(`node ${node} ${title}`, 0, topOf(track) + 15);
}

function show(start, length) {
  shown.length = length;
  shown.start = Math.max(timeline.start, Math.min(start, timeline.start + duration - length));
  draw();
}

function zoom(factor, around = shown.start + shown.length / 2) {
  const length = Math.max(SHORTEST_RANGE, Math.min(duration, shown.length * factor));
  show(around - ((around - shown.start) * length) / shown.length, length);
}

function describe(x, y) {
  const track = Math.floor((y - topOf(0)) / ROW);
  for (const [kind, [offset, height]] of Object.entries(BANDS)) {
    const depth = y - topOf(track) - offset;
    if (depth < 0 || depth > height) continue;
    const span = timeline.tracks[track]?.spans[kind].find(
      ([, start, end]) => start <= timeAt(x + 1) && end >= timeAt(x - 1),
    );
    if (span === undefined) continue;
    const { name, location } = timeline.names[span[0]];
    setText('pointed', `${kind === 'task' ? '' : `${kind} wait: `}${name}, ${timeText(span[2] - span[1])} ${location}`);
  }
}

const KEYS = {
  '+': () => zoom(0.5),
  '-': () => zoom(2),
  ArrowLeft: () => show(shown.start - shown.length / 4, shown.length),
  ArrowRight: () => show(shown.start + shown.length / 4, shown.length),
};

canvas.addEventListener('wheel', (event) => {
  event.preventDefault();
  zoom(2 ** (event.deltaY / 200), timeAt(Math.max(LABELS, event.offsetX)));
});
canvas.addEventListener('pointermove', ({ buttons, movementX, offsetX, offsetY }) => {
  if (buttons === 1) show(timeAt(LABELS - movementX), shown.length);
  else describe(offsetX, offsetY);
});
canvas.addEventListener('keydown', ({ key }) => KEYS[key]?.());
document.getElementById('zoom-in').addEventListener('click', KEYS['+']);
document.getElementById('zoom-out').addEventListener('click', KEYS['-']);
document.getElementById('zoom-all').addEventListener('click', () => show(timeline.start, duration));
addEventListener('resize', draw);
draw();
