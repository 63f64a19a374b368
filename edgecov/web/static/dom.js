// Builds the page's elements. Strings always become text nodes, so no id or name is ever read as markup.

import { MARKS, MARK_SIZE } from "./map/marks.js";

export const byId = (id) => document.getElementById(id);

export function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leaves the same text alone, so that a screen reader does not repeat it and a selection survives. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function mark(name) {
  const viewBox = `${-MARK_SIZE / 2} ${-MARK_SIZE / 2} ${MARK_SIZE} ${MARK_SIZE}`;
  return svg("svg", { class: `mark ${name}`, viewBox, "aria-hidden": true }, svg("path", { d: MARKS[name] }));
}

/** Fills a <dl> from an object, leaving out what has no value. */
export function showFacts(list, facts) {
  const known = Object.entries(facts).filter(([, value]) => value);
  if (list.textContent === known.flat().join("")) return;
  list.replaceChildren(...known.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
}

let toastTimer;

/** `action` is a button's label and what it does. */
export function toast(text, { failed = false, action = null } = {}) {
  const buttons = action ? [html("button", { onclick: action[1] }, action[0])] : [];
  byId("toast").className = failed ? "failed" : "";
  byId("toast").replaceChildren(text, ...buttons);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setText(byId("toast"), ""), failed || action ? 15_000 : 3500);
}

export const isTyping = ({ target }) => Boolean(target.closest?.("input, select, dialog"));
