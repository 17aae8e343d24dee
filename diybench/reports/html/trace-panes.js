// Draws each pane for a moment. The program's text is only ever set as text.

const ROWS_AROUND = 200;
const MOST_FRAMES = 12;
const WORDS_AT_EACH_END = 16;
const LAST_OUTPUT = 20000;
const LIKELY_ADDRESS = 0x8000000;
const GENERAL = ["eax", "ebx", "ecx", "edx", "esi", "edi", "ebp", "esp"];
const FLAGS = { CF: 0, PF: 2, AF: 4, ZF: 6, SF: 7, DF: 10, OF: 11 };

function element(name, className, ...children) {
  const made = document.createElement(name);
  made.className = className;
  made.append(...children);
  return made;
}

const span = (className, text) => element("span", className, text);
const hex = (value) => value.toString(16).padStart(8, "0");
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const placeOf = (op) =>
  op.file === null ? "" : `${run.files[op.file].name.split(/[\\/]/).pop()}:${op.line}`;

function meaning(value) {
  const isSmall = Math.abs(value | 0) < LIKELY_ADDRESS;
  return isSmall ? String(value | 0) : symbolFor(value) || `0x${hex(value)}`;
}

// A value that leads to the instruction that wrote it.
function valueCell({ since }, text, moment) {
  const cell = element(since ? "a" : "span", "value", text);
  cell.classList.toggle("changed", since > 0 && since === moment);
  cell.title = "Set before the recording began";
  if (since) {
    cell.href = `#${run.first + since - 1}`;
    cell.title = `Written by ${opAt(since - 1).text}  ${placeOf(opAt(since - 1))}`;
  }
  return cell;
}

// Only the rows near the current one exist, so that a long file costs nothing.
function showRows(pane, key, count, current, makeRow) {
  const { shown } = pane;
  const isNearEdge =
    shown && ((shown.first > 0 && current < shown.first + 40) || (shown.end < count && current > shown.end - 40));
  if (!shown || shown.key !== key || isNearEdge) {
    const [first, end] = [Math.max(current - ROWS_AROUND, 0), Math.min(current + ROWS_AROUND, count)];
    const rows = Array.from({ length: Math.max(end - first, 0) }, (_, n) => makeRow(first + n));
    pane.shown = { key, first, end, rows };
    pane.replaceChildren(...rows);
  }
  pane.querySelector(".current")?.classList.remove("current");
  const row = pane.shown.rows[current - pane.shown.first];
  if (!row) return;
  row.classList.add("current");
  const offset = row.offsetTop - pane.scrollTop;
  if (offset < 20 || offset > pane.clientHeight - 60) {
    pane.scrollTop = row.offsetTop - pane.clientHeight / 3;
  }
}

// Inside the library, the program's own line is the one that called it.
function drawSource(moment) {
  let op = opAt(moment);
  for (let frame = frameAt(moment); !isOwn(op) && frame.caller; frame = frame.caller) {
    op = run.code[frame.call];
  }
  if (!isOwn(op)) op = opAt(moment);
  const file = run.files[op.file] ?? { name: "No source is known for this code.", lines: [] };
  byId("source-note").textContent = file.name;
  showRows(byId("source"), op.file, file.lines.length, op.line - 1, (index) => {
    const row = element("div", "row", span("number", index + 1), span("", file.lines[index]));
    const target = { file: op.file, line: index + 1 };
    row.fits = (other) => startsLine[other] > 0 && isSameLine(opAt(other), target);
    return row;
  });
}

function drawAssembly(moment) {
  const [pane, current] = [byId("assembly"), opAt(moment)];
  showRows(pane, "code", run.code.length, rowAt(moment), (index) => {
    const op = run.code[index];
    const row = element("div", "row", span("number", hex(op.address)), span("", op.text));
    if (op.function !== run.code[index - 1]?.function) row.dataset.label = `${op.function}:`;
    row.fits = (other) => rowAt(other) === index;
    row.op = op;
    return row;
  });
  for (const row of pane.shown.rows) {
    row.classList.toggle("linked", current.file !== null && isSameLine(row.op, current));
  }
}

function drawRegisters(moment) {
  const line = (name, ...cells) => element("div", "cell", span("name", name), ...cells);
  const group = (title, lines) =>
    lines.length ? [element("h3", "", title), element("div", "cells", ...lines)] : [];
  const general = GENERAL.map((name) => {
    const held = registerAt(name, moment);
    const text = meaning(held.value);
    const remark = span("muted", text.startsWith("0x") ? "" : text);
    return line(name, valueCell(held, hex(held.value), moment), remark);
  });
  const [eflags, before] = [registerAt("eflags", moment), registerAt("eflags", Math.max(moment - 1, 0))];
  const flags = Object.entries(FLAGS).map(([name, bit]) => {
    const cell = valueCell(eflags, `${name}=${(eflags.value >> bit) & 1}`, moment);
    cell.classList.toggle("changed", ((eflags.value ^ before.value) >> bit) & 1);
    return cell;
  });
  const top = registerAt("top", moment).value;
  const x87 = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((depth) => {
    const held = registerAt(`fp${(top + depth) % 8}`, moment);
    return held.value === null ? [] : line(`st${depth}`, valueCell(held, held.value, moment));
  });
  const sse = Object.keys(run.registers)
    .filter((name) => name.startsWith("xmm") && run.registers[name].length > 2)
    .map((name) => [name, registerAt(name, moment)])
    .map(([name, held]) => line(name, valueCell(held, held.value, moment)));
  const variables = run.variables.map(([name, words]) => {
    const values = words.map((word) => wordAt(word, moment));
    return line(name, ...values.map((held) => valueCell(held, meaning(held.value), moment)));
  });
  byId("registers").replaceChildren(
    element("div", "cells general", ...general),
    element("div", "flags", ...flags),
    ...group("x87 stack", x87.length || run.registers.top.length === 2 ? x87 : [span("muted", "empty")]),
    ...group("SSE", sse),
    ...group("Globals, by the word", variables),
  );
}

// The return address and saved registers of a frame that stands at `op`, and its arguments.
function addLabels(labels, frame, op) {
  if (!frame.caller) return;
  for (const [name, depth] of op.saved) labels.set(frame.slot + 4 - depth, `saved ${name}`);
  labels.set(frame.slot, "return address");
  let address = frame.slot + 4;
  run.arguments[frame.entry].forEach((size, index) => {
    for (let part = 0; part < size; part += 4, address += 4) {
      labels.set(address, `argument ${index + 1}${part ? ", high" : ""}`);
    }
  });
  frame.argumentsEnd = address;
}

function drawStack(moment) {
  const [esp, ebp] = [registerAt("esp", moment).value, registerAt("ebp", moment).value];
  const [labels, boxes] = [new Map(), []];
  let [frame, op, start] = [frameAt(moment), opAt(moment), esp - (esp % 4)];
  let framePointer = ebp;
  for (; frame && boxes.length < MOST_FRAMES; [op, frame] = [run.code[frame.call], frame.caller]) {
    addLabels(labels, frame, op);
    // A frame is drawn with its arguments, as far as they lie below its caller's return address.
    const limit = frame.caller?.caller ? frame.caller.slot : Infinity;
    const end = frame.caller ? Math.min(frame.argumentsEnd, limit) : frame.slot + 4;
    if (!frame.caller) labels.set(frame.slot, "argc");
    const saved = op.saved.find(([name]) => name === "ebp");
    const base = saved && frame.slot + 4 - saved[1];
    const hasPointer = base === framePointer;
    if (base) framePointer = wordAt(base, moment).value;
    const wordRow = (address) => {
      const held = wordAt(address, moment);
      const isStale = frame.began && held.since < frame.began && address < frame.slot;
      const pointers = [address === esp && "esp", address === ebp && "ebp"].filter(Boolean);
      const place = hasPointer && address < base ? `ebp-${base - address}` : "";
      const label = [labels.get(address) ?? place, isStale && "not set"].filter(Boolean).join(", ");
      return element(
        "div",
        isStale ? "word stale" : "word",
        span("pointer", pointers.join(" ")),
        span("number", hex(address)),
        valueCell(held, meaning(held.value), moment),
        span("muted", label),
      );
    };
    const title = element("h3", "", run.code[frame.entry].function, span("muted", placeOf(op)));
    boxes.push(element("div", "frame", title, ...wordRows(start, end, wordRow)));
    start = Math.max(start, end);
  }
  if (frame) boxes.push(element("p", "gap", `and ${counted(frame.depth + 1, "more frame")}`));
  byId("stack").replaceChildren(...boxes);
}

function wordRows(start, end, wordRow) {
  const rows = (first, count) => Array.from({ length: count }, (_, n) => wordRow(first + 4 * n));
  const count = Math.max(Math.floor((end - start) / 4), 0);
  if (count <= 3 * WORDS_AT_EACH_END) return rows(start, count);
  return [
    ...rows(start, WORDS_AT_EACH_END),
    element("p", "gap", counted(count - 2 * WORDS_AT_EACH_END, "more word")),
    ...rows(start + 4 * (count - WORDS_AT_EACH_END), WORDS_AT_EACH_END),
  ];
}

function drawOutput(moment) {
  const parts = [];
  let index = bisect(run.output.length, (n) => run.output[n][0] <= moment);
  for (let size = 0; index > 0 && size < LAST_OUTPUT && parts.length < 500; ) {
    const [since, text] = run.output[--index];
    parts.unshift(valueCell({ since }, text.slice(-LAST_OUTPUT), moment));
    size += text.length;
  }
  const pane = byId("output");
  pane.replaceChildren(element("pre", "", index > 0 ? "\u2026" : "", ...parts));
  pane.scrollTop = pane.scrollHeight;
}
