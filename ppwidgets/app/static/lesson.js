// The page around a running notebook: when to show it, its contents, a lost kernel, and printing.

import * as deck from "./deck.js";
import { keepWork } from "./keep.js";
import { beginning, holdStill, keepPlace } from "./place.js";
import { offerWork } from "./work.js";

const BATCH = 12; // slides that are built between two chances for the reader to act

const root = document.documentElement;
const all = (selector) => [...document.querySelectorAll(selector)];
const within = (slides, selector) => slides.flatMap((slide) => [...slide.querySelectorAll(selector)]);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const dark = matchMedia("(prefers-color-scheme: dark)");

/** Wait until `done()` holds or the seconds run out, and say which it was. */
async function until(done, seconds) {
  const deadline = performance.now() + 1000 * seconds;
  while (!done() && performance.now() < deadline) await pause(25);
  return Boolean(done());
}

function announceTheme() {
  const light = !dark.matches || root.classList.contains("pp-on-paper");
  document.body.dataset.jpThemeLight = light;
  document.body.dataset.jpThemeName = light ? "JupyterLab Light" : "JupyterLab Dark";
}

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
  for (const slide of slides) slide.classList.remove("mathjax_ignore");
  await manager.rendermime.latexTypesetter.typeset(document.querySelector(".pp-lesson"));
  for (const slide of slides) slide.classList.add("mathjax_ignore");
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
async function draw(slides = all(".pp-slide")) {
  for (const slide of slides) slide.dispatchEvent(new Event("pp-draw", { bubbles: true }));
  await until(() => root.dataset.state === "lost" || !within(slides, ".pp-board[data-blank]").length, 60);
}

/** The slides that may be in sight together with an element. Widgets will only make them higher. */
function around(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return all(".pp-slide").filter((slide) => {
    const box = slide.getBoundingClientRect();
    return box.bottom > top - innerHeight / 2 && box.top < bottom + innerHeight;
  });
}

function reveal(slides) {
  for (const slide of slides) slide.classList.add("pp-early");
  root.dataset.begun = "";
}

/** The first screen can be read and used while the rest is built. Says whether the page may still be scrolled for the reader. */
async function buildLesson(manager) {
  const { isTop, near, isStale, arrive } = beginning(), slides = all(".pp-slide");
  const first = isTop ? slides.filter((slide) => slide.getBoundingClientRect().top < innerHeight) : near ? around(near) : slides;
  await build(manager, first);
  if (!isTop) await draw(first);
  const hasArrived = near?.offsetHeight > 0 && !isStale?.(), hasBegun = isTop || hasArrived;
  if (hasArrived) arrive();
  if (hasBegun) reveal(first);
  const letGo = hasArrived ? holdStill(near) : () => !isTop;

  const after = slides.indexOf(first.at(-1)) + 1;
  const waiting = [...slides.slice(after), ...slides.slice(0, after - first.length).reverse()];
  while (waiting.length) {
    await pause(50);
    const batch = waiting.splice(0, BATCH);
    await build(manager, batch);
    if (hasBegun) reveal(batch);
  }
  if (!isTop) await draw();
  await settled();
  return letGo();
}

async function settled() {
  const size = () => all(".pp-cell").reduce((sum, cell) => sum + cell.offsetHeight, 0);
  for (let before, tries = 0; before !== size() && tries < 20; tries++) {
    before = size();
    await pause(50);
  }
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

/** Call `rest` on Escape, and on any click but the one that opens this menu. */
function whenDismissed(menu, rest) {
  addEventListener("click", (event) => menu.querySelector("summary").contains(event.target) || rest());
  addEventListener("keydown", (event) => event.key === "Escape" && rest());
}

function buildContents() {
  const menu = document.querySelector(".pp-contents");
  const headings = all(".pp-prose h2");
  const links = headings.map((heading, index) => {
    if (document.getElementById(heading.id) !== heading) heading.id = `section-${index + 1}`;
    const link = Object.assign(document.createElement("a"), { href: `#${heading.id}` });
    link.append(...heading.cloneNode(true).childNodes);
    link.querySelector(".anchor-link")?.remove();
    return link;
  });
  menu.querySelector("nav").append(...links);
  menu.hidden = links.length === 0;

  const wide = matchMedia("(min-width: 1400px)");
  const rest = () => (menu.open = wide.matches);
  wide.addEventListener("change", rest);
  whenDismissed(menu, rest);
  rest();
  addEventListener("scroll", () => {
    const current = headings.findLastIndex((heading) => heading.getBoundingClientRect().top < innerHeight / 3);
    links.forEach((link, index) => (link.ariaCurrent = index === current ? "location" : null));
  });
}

/** A term is looked up in a second tab, always the same one, so the lesson keeps its place and its answers. */
function lookUpAside() {
  if (!location.pathname.endsWith("appendix.ipynb") && window.name === "pp-appendix") window.name = "";
  for (const link of all('.pp-prose a[href*="appendix.ipynb"]')) link.target = "pp-appendix";
}

function showConnection(connected) {
  root.dataset.state = connected ? "ready" : "lost";
  document.querySelector(".pp-lost").hidden = connected;
  for (const widget of all(".pp-widget")) widget.inert = !connected;
}

async function print() {
  root.classList.add("pp-on-paper");
  announceTheme();
  dispatchEvent(new Event("pp-finish"));
  await pause(200); // for the repaint in the colours of paper
  await until(() => root.dataset.state === "lost" || !document.querySelector(".pp-board[data-pending]"), 60);
  window.print();
}

function listen() {
  const actions = { ...deck.actions, print, slides: () => draw().then(deck.actions.slides) };
  for (const button of all(":is(.pp-bar, .pp-remote) [data-action]")) {
    button.addEventListener("click", (event) => {
      if (event.detail) button.blur(); // or the space bar would press it again
      actions[button.dataset.action]();
    });
  }
  addEventListener("keydown", (event) => {
    if (event.key !== "p" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    print();
  });
  addEventListener("afterprint", () => {
    root.classList.remove("pp-on-paper");
    announceTheme();
  });
  dark.addEventListener("change", announceTheme);
  const menu = document.querySelector(".pp-mine");
  whenDismissed(menu, () => (menu.open = false));
}

announceTheme();
listen();
deck.start();

// If any of this never happens, start.js says why.
await until(() => window.jupyterapp, Infinity);
await window.jupyterapp.started;
await until(() => window.jupyterapp.widgetManager?.kernel, Infinity);
const manager = window.jupyterapp.widgetManager;
const kernel = manager.kernel;
await until(() => manager.restoredStatus, Infinity);
offerWork(await keepWork(manager));
const mayMove = await buildLesson(manager);
buildContents();
lookUpAside();
document.querySelector(".pp-stuck").hidden = true;
const isConnected = () => kernel.connectionStatus === "connected";
// Voila drops the connection itself when the reader leaves, and that needs no alarm.
kernel.connectionStatusChanged.connect(() => setTimeout(() => showConnection(isConnected()), 500));
showConnection(isConnected());
if (root.classList.contains("pp-deck")) deck.followAddress();
keepPlace(mayMove);
