// What stands on each slide, beyond its own cells: one picture at most, a heading, and a challenge's picture.

import { idOf, outputs } from "./keep.js";

export const SHOWN = '.pp-cell:not([data-slide="skip"], [data-slide="notes"])';
const WIDGET = "application/vnd.jupyter.widget-view+json";
const HEADING = `:is(${SHOWN}, .pp-carried) > :is(h1, h2, h3, h4)`;

let loan; // a picture that is away on a challenge's slide, and the mark that keeps its place

/** A copy of what the slide's heading says. */
export const titleOf = (slide) => [...(slide?.querySelector(HEADING)?.cloneNode(true).childNodes ?? [])];

/** A widget's model, and those of all within it: the children of a box, and what an Output widget displays. */
async function family(manager, id) {
  const model = await manager.get_model(id).catch(() => null);
  if (!model) return [];
  const listed = (key) => (Array.isArray(model.get(key)) ? model.get(key) : []);
  const members = [...listed("children"), ...listed("outputs").map((output) => output?.data?.[WIDGET])];
  const families = members.filter((member) => member?.model_id).map((member) => family(manager, member.model_id));
  return [model, ...(await Promise.all(families)).flat()];
}

/** Note what an output holds, which is known before it is shown. A challenge and its picture share a class. */
async function label(manager, script) {
  const { dataset } = script.parentElement, models = await family(manager, idOf(script));
  const classesOf = (kind) => models.map((model) => model.get("_dom_classes") ?? []).filter((all) => all.includes(kind)).flat();
  const pictures = classesOf("pp-explorer"), pair = classesOf("pp-exercise").find((name) => name.startsWith("pp-pair-"));
  if (pictures.length) dataset.picture = pictures.join(" ");
  if (pair) dataset.challenges = pair;
}

/** The output with the picture that a challenge on this slide checks. */
export function challenged(slide) {
  const pair = slide.querySelector(`${SHOWN} [data-challenges]`)?.dataset.challenges;
  return pair && document.querySelector(`[data-picture~="${pair}"]`);
}

/** A second picture starts a slide of its own, with the text just before it. So does a challenge on another. */
function divided(slide) {
  let picture, previous;
  for (const cell of slide.querySelectorAll(SHOWN)) {
    const wanted = cell.querySelector("[data-picture]") ?? challenged(cell);
    if (picture && wanted && wanted !== picture) {
      const rest = slide.cloneNode(), cells = [...slide.children];
      rest.append(...cells.slice(cells.indexOf(previous.matches(".pp-prose") ? previous : cell)));
      slide.after(rest);
      return [slide, ...divided(rest)];
    }
    picture ||= wanted;
    previous = cell;
  }
  return [slide];
}

/** A slide with no heading repeats that of its challenge's picture, or else the last one. */
function head(slide, before) {
  if (!slide.querySelector(HEADING)) {
    const titles = [titleOf(challenged(slide)?.closest(".pp-slide")), titleOf(before), [document.title]];
    const carried = Object.assign(document.createElement("div"), { className: "pp-prose pp-carried" });
    carried.appendChild(document.createElement("h3")).append(...titles.find((title) => title.length));
    slide.prepend(carried);
  }
  slide.querySelector(HEADING).classList.add("pp-title");
}

export async function compose(manager, sections) {
  await Promise.all(outputs().map((script) => label(manager, script)));
  const slides = sections.flatMap(divided);
  slides.forEach((slide, i) => head(slide, slides[i - 1]));
  return slides;
}

/** The widget itself moves. A second showing would be drawn twice at every move of a slider. */
export function bringPicture(slide) {
  const picture = challenged(slide);
  if (!picture || (slide.contains(picture) && picture.offsetParent)) return;
  loan = { picture, place: document.createComment("") };
  picture.replaceWith(loan.place);
  slide.append(picture);
}

export function returnPicture() {
  loan?.place.replaceWith(loan.picture);
  loan = undefined;
}
