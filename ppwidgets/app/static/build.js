// Setting a page's formulas and showing its widgets. What the reader sees first can be used while the rest is built.

import * as deck from "./deck.js";
import { beginning, holdStill } from "./place.js";
import { pause, until } from "./wait.js";

const BATCH = 12; // slides that are built between two chances for the reader to act
const BREATH = 50; // ms that such a chance lasts
const DEFINITION = /\\((re)?new(command|environment)|def|let|DeclareMathOperator|definecolor|require|label)\b/;

const root = document.documentElement;
const main = document.querySelector(".pp-lesson");
const allSlides = () => [...main.querySelectorAll(".pp-slide")];
const within = (slides, selector) => slides.flatMap((slide) => [...slide.querySelectorAll(selector)]);
const typesetAlready = new Set();

export const isConnected = () => window.jupyterapp.widgetManager.kernel.connectionStatus === "connected";

/** Voila would show a widget before its state has come, and on a slow device give it up after two seconds. */
async function showWidgets(manager, slides) {
  const shown = within(slides, ".pp-widget > script").map((script) => {
    const view = manager.rendermime.createRenderer(script.type);
    view.addClass("jp-OutputArea-output");
    view.constructor.attach(view, script.parentElement);
    return view.renderModel({ data: { [script.type]: JSON.parse(script.text) } });
  });
  await Promise.allSettled(shown);
}

/** The class keeps MathJax from setting the whole lesson at once, or any text twice. */
async function typeset(manager, slides) {
  const fresh = slides.filter((slide) => !typesetAlready.has(slide));
  for (const slide of fresh) {
    typesetAlready.add(slide);
    slide.classList.remove("mathjax_ignore");
  }
  await manager.rendermime.latexTypesetter.typeset(main);
  for (const slide of fresh) slide.classList.add("mathjax_ignore");
}

/** Later formulas may depend on a definition, so a lesson that has one is set in order, wherever it begins. */
async function learnDefinitions(manager) {
  if (DEFINITION.test(main.textContent)) await typeset(manager, allSlides());
}

/** A line may break after a formula, which would strand the full stop that follows it. */
function keepPunctuation(slides) {
  for (const formula of within(slides, ":is(.pp-prose, .pp-exercise) mjx-container:not([display])")) {
    const text = formula.nextSibling, signs = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[.,;:?!)]+/);
    if (!signs) continue;
    const both = Object.assign(document.createElement("span"), { style: "white-space: nowrap" });
    text.data = text.data.slice(signs[0].length);
    formula.before(both);
    both.append(formula, signs[0]);
  }
}

/** Widgets arrive piece by piece, and fonts after the formulas that need them. */
async function build(manager, slides) {
  await typeset(manager, slides);
  await showWidgets(manager, slides);
  await until(() => within(slides, ".pp-explorer").every((explorer) => explorer.querySelector(".pp-board")), 60);
  keepPunctuation(slides);
  await document.fonts.ready;
}

/** A picture far down the page is blank until it is near, or until nothing else needs the kernel. */
export async function draw(slides = allSlides()) {
  for (const slide of slides) slide.dispatchEvent(new Event("pp-draw", { bubbles: true }));
  await until(() => !isConnected() || !within(slides, ".pp-board[data-blank]").length, 60);
}

/** The slides that may be in sight together with an element. Widgets will only make them higher. */
function around(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return allSlides().filter((slide) => {
    const box = slide.getBoundingClientRect();
    return box.bottom > top - innerHeight / 2 && box.top < bottom + innerHeight;
  });
}

function reveal(slides) {
  for (const slide of slides) slide.classList.add("pp-early");
}

async function settled(slides) {
  const size = () => within(slides, ".pp-cell").reduce((sum, cell) => sum + cell.offsetHeight, 0);
  for (let before, tries = 0; before !== size() && tries < 20; tries++) {
    before = size();
    await pause(BREATH);
  }
}

/** Says whether the page may still be scrolled for the reader. */
export async function buildLesson(manager) {
  const { isTop, near, isStale, arrive } = beginning(), slides = allSlides();
  if (!isTop) await learnDefinitions(manager);
  const first = isTop ? slides.filter((slide) => slide.getBoundingClientRect().top < innerHeight) : near ? around(near) : slides;
  await build(manager, first);
  if (!isTop) await draw(first);
  const hasArrived = near?.offsetHeight > 0 && !isStale?.(), hasBegun = isTop || hasArrived;
  if (hasArrived) arrive();
  if (hasBegun) reveal(first);
  root.toggleAttribute("data-begun", hasBegun);
  const letGo = hasArrived ? holdStill(near) : () => !isTop;

  const after = slides.indexOf(first.at(-1)) + 1;
  const waiting = [...slides.slice(after), ...slides.slice(0, after - first.length).reverse()];
  while (waiting.length) {
    await pause(BREATH);
    const batch = waiting.splice(0, BATCH);
    await build(manager, batch);
    if (hasBegun) reveal(batch);
  }
  if (!isTop) await draw();
  await settled(slides);
  return letGo();
}

/** The lecturer may turn to any slide meanwhile, so the deck is asked each time what it needs next. */
export async function buildDeck(manager) {
  await deck.prepare(manager);
  await learnDefinitions(manager);
  for (let batch; (batch = deck.wanted(BATCH)).length; await pause(BREATH)) {
    await build(manager, batch);
    await draw(batch);
    await settled(batch);
    reveal(batch);
    deck.admit(batch);
  }
}
