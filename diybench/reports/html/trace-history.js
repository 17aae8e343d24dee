// The recorded run: what anything held at a moment, and how to move from one moment to another.
// Moment n is just before instruction n of the recording, and the last one is after them all.

const run = JSON.parse(byId("data").textContent);
const END = run.ops.length;

const frames = [];
for (const [entry, call, caller, slot] of run.frames) {
  const depth = caller === null ? 0 : frames[caller].depth + 1;
  frames.push({ entry, call, caller: frames[caller], slot, depth, began: 0 });
}

const rowAt = (moment) => run.ops[Math.min(moment, END - 1)];
const opAt = (moment) => run.code[rowAt(moment)];
const frameAt = (moment) => frames[run.frameAt[Math.min(moment, END - 1)]];

for (let moment = 1; moment < END; moment++) {
  const frame = frameAt(moment);
  const before = frameAt(moment - 1);
  if (frame !== before && frame.depth >= before.depth) frame.began ||= moment;
}

// The number of items, from 0 to `count`, for which `isBefore` holds. Those come first.
function bisect(count, isBefore) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

// A value, and the moment since which it has been there: 0 if from before the recording.
function lookUp(history = [0, 0], moment) {
  const index = 2 * (bisect(history.length / 2, (n) => history[2 * n] <= moment) - 1);
  return { since: history[index], value: history[index + 1] };
}

const registerAt = (name, moment) => lookUp(run.registers[name], moment);
const wordAt = (address, moment) => lookUp(run.memory[address], moment);

function symbolFor(address) {
  const found = run.symbols[bisect(run.symbols.length, (n) => run.symbols[n][0] <= address) - 1];
  if (!found || address >= found[0] + found[1]) return "";
  return address === found[0] ? found[2] : `${found[2]}+0x${(address - found[0]).toString(16)}`;
}

const isOwn = (op) => op.file !== null && !run.files[op.file].library;
const hasOwnLines = run.code.some(isOwn);
const isSameLine = (a, b) => a.file === b.file && a.line === b.line;

// A line starts where it, or the call, differs from the one before, not counting the library's.
// One that made a call resumes when that returns.
const [RESUMES, STARTS] = [1, 2];
const startsLine = new Uint8Array(END + 1);
for (let moment = 0, last = null; moment < END; moment++) {
  const [op, frame] = [opAt(moment), frameAt(moment)];
  if (hasOwnLines && !isOwn(op)) continue;
  const returned = last && frame.depth < last.frame.depth;
  const isNew = !last || op.file === null || frame !== last.frame || !isSameLine(op, last.op);
  const resumes = returned && isSameLine(op, lineOfCall(last.frame, frame));
  if (isNew) startsLine[moment] = resumes ? RESUMES : STARTS;
  last = { op, frame };
}

// The call in `outer` that led to `inner`.
function lineOfCall(inner, outer) {
  while (inner.depth > outer.depth + 1) inner = inner.caller;
  return run.code[inner.call];
}

// Each says whether a move that began in `frame` ends at a moment.
const MOVES = {
  instruction: () => true,
  line: (moment) => startsLine[moment] > 0,
  over: (moment, frame) =>
    (startsLine[moment] === STARTS && frameAt(moment).depth === frame.depth) ||
    (startsLine[moment] > 0 && frameAt(moment).depth < frame.depth),
  call: (moment) => frameAt(moment).began === moment && isWanted(frameAt(moment)),
  out: (moment, frame) => frameAt(moment).depth < frame.depth,
};

// The library's calls of itself are passed over.
const isWanted = (frame) =>
  !hasOwnLines || isOwn(run.code[frame.entry]) || isOwn(run.code[frame.call ?? frame.entry]);

function moved(from, move, way) {
  const frame = frameAt(from);
  let moment = from + way;
  while (moment > 0 && moment < END && !MOVES[move](moment, frame)) moment += way;
  return Math.max(0, Math.min(moment, END));
}

// The next moment after `from` that fits, going round to the start; or `from`, if none does.
function nextMoment(from, fits) {
  for (let step = 1; step <= END; step++) {
    if (fits((from + step) % END)) return (from + step) % END;
  }
  return from;
}
