// Keeps what is done in a lesson's widgets, and gives it back to them. The kernel's half is keeper.py.

import { kindOf, stamped } from "./saved.js";
import { say } from "./say.js";
import { beginAgain, lasting, thisTab, watch } from "./store.js";

const KEEPER = "pp-keeper";
const REST = 300; // ms between two requests for changes, so that a drag is not slowed
const LATER = 100; // ms after a move, so that its picture comes first
const BORROWED = "Changes to the linked picture last only in this tab, so that your own version stays as you left it.";

const root = document.documentElement;
export const lesson = root.dataset.lesson;
export const link = new URLSearchParams(location.search).get("pp");
export const arrival = performance.getEntriesByType("navigation")[0]?.type;
export const isDeck = () => root.classList.contains("pp-deck");

// A reload brings back what this tab had. A deck has nothing else, so a rehearsal gives no answer away.
if (arrival !== "reload") thisTab.clear(lesson);
const beganAsDeck = isDeck();
const widgets = new Map(); // by the name of their item
export const outputs = () => [...document.querySelectorAll(".pp-widget > script")];
export const idOf = (script) => JSON.parse(script.text).model_id;
let ask, borrowed;

/** A function that sends a request to the keeper, and resolves to its reply. */
function conversation(keeper) {
  const waiting = new Map();
  let id = 0;
  keeper.on("msg:custom", (message) => {
    waiting.get(message.id)?.(message.reply);
    waiting.delete(message.id);
  });
  return (request) => new Promise((resolve) => {
    waiting.set(++id, resolve);
    try {
      keeper.send({ ...request, id }, {});
    } catch (error) {
      if (error.message !== "Cannot send") throw error; // The page is being left, and its kernel is gone.
    }
  });
}

/** Store a widget's work, with any text in its box that the kernel has not been sent. */
function store(name) {
  const { work, opening, box, input } = widgets.get(name);
  const typed = input && input.value !== box.get("value") ? { typed: input.value } : null;
  const item = work || typed ? stamped({ ...(work ?? JSON.parse(opening)), ...typed }) : null;
  thisTab.set(lesson, name, item);
  if (name !== borrowed && !(beganAsDeck && isDeck())) lasting.set(lesson, name, item);
}

async function resume(name, item) {
  if (await ask({ type: "resume", key: name, work: item })) {
    widgets.get(name).work = item;
    thisTab.set(lesson, name, item);
  } else {
    thisTab.drop(lesson, name);
    if (name !== borrowed && !beganAsDeck) lasting.drop(lesson, name);
  }
}

const linkedItem = () => link && [...widgets.keys()].find((name) => widgets.get(name).name === link.split(".")[1]);

/** Where the picture that the page's link is for will stand, unless it is inside another widget. */
export const linkedPicture = () => outputs().find((script) => idOf(script) === widgets.get(linkedItem())?.id)?.parentElement;

/** The work to begin with. A linked picture shows what its sender saw, and never replaces the reader's own. */
function keptWork() {
  const own = beganAsDeck ? {} : lasting.items(lesson), tab = thisTab.items(lesson);
  const linked = linkedItem();
  if (!linked) return beganAsDeck ? tab : own;
  const isBorrowed = tab.link?.borrowed ?? linked in lasting.items(lesson);
  thisTab.set(lesson, "link", stamped({ borrowed: isBorrowed }));
  if (isBorrowed) borrowed = linked;
  if (isBorrowed && !beganAsDeck) say(BORROWED);
  return beganAsDeck ? tab : { ...own, [linked]: tab[linked] };
}

/** Nothing changes in the kernel unless the page sends it something, and it takes messages in order. */
function followChanges(kernel) {
  let planned, asked = -Infinity;
  async function collect() {
    [planned, asked] = [null, performance.now()];
    for (const [name, work] of Object.entries((await ask({ type: "changes" })) ?? {})) {
      widgets.get(name).work = JSON.parse(work);
      store(name);
    }
  }
  kernel.anyMessage.connect((_, { msg, direction }) => {
    if (direction !== "send" || msg.header.msg_type !== "comm_msg" || msg.content.comm_id === KEEPER) return;
    planned ??= setTimeout(collect, Math.max(LATER, asked + REST - performance.now()));
  });
}

function followTyping() {
  addEventListener("input", async ({ target }) => {
    for (const [name, widget] of widgets) {
      const views = await Promise.all(Object.values(widget.box?.views ?? {}));
      if (!views.some((view) => view.el.contains(target))) continue;
      widget.input = target;
      store(name);
    }
  }, true);
}

async function enrol(manager) {
  const keeper = await manager.get_model(KEEPER).catch(() => null); // A notebook may have no widgets.
  if (!keeper) return;
  ask = conversation(keeper);
  const shown = outputs().map(idOf);
  for (const { key, box, ...facts } of (await ask({ type: "enrol", shown })) ?? []) {
    widgets.set(key, { ...facts, box: box && (await manager.get_model(box)) });
  }
  followChanges(manager.kernel);
  followTyping();
}

/** Call this before the widgets are shown. Returns a function that takes in work from a file. */
export async function keepWork(manager) {
  await enrol(manager);
  const kept = Object.entries(keptWork()).filter(([name, item]) => item && widgets.has(name));
  await Promise.all(kept.map(([name, item]) => resume(name, item)));

  const take = (name, item) => widgets.has(name) && name !== borrowed && resume(name, item);
  const names = [...widgets.keys()].filter((name) => kindOf(name) === "answer");
  if (!beganAsDeck) lasting.set(lesson, "questions", stamped({ names }));
  watch(lesson, (name, item) => {
    if (beganAsDeck) return;
    // The list of questions goes only when another tab starts over, which must leave no answer on show.
    if (name === "questions" && !item) beginAgain(lesson);
    // Pictures stay as they are, since two tabs are a way to compare them.
    else if (item && kindOf(name) === "answer") take(name, item);
  });
  return (from, name, item) => from === lesson && take(name, item);
}
