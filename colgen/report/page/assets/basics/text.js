// Numbers in words, and elements. Names reach the page as text only, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const formats = []; // by the number of digits, since making one is slow

function figure(value, digits = 5) {
  formats[digits] ??= new Intl.NumberFormat("en", { maximumSignificantDigits: digits });
  return formats[digits].format(value);
}

const whole = (count) => figure(count, 15);
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const withUnit = (value, unit, digits) => `${figure(value, digits)} ${unit}`.trim();
const counted = (count, noun) => `${figure(count, Number.isInteger(count) ? 15 : 3)} ${noun}${count === 1 ? "" : "s"}`;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// A line may end after the marks that join the words of a long name.
function breakable(name) {
  return name.split(/(?<=[_/.:])(?=\p{L})/u).flatMap((word, i) => (i ? [element("wbr"), word] : [word]));
}

// Entries are [sign, colour, label]. A number for a sign is the width of a line.
function fillLegend(list, entries) {
  const items = entries.map(([sign, tint, label]) => {
    const mark = typeof sign === "number" ? element("i") : element("b", sign);
    mark.style.color = tint;
    if (typeof sign === "number") mark.style.borderTopWidth = `${sign}px`;
    return element("li", mark, label);
  });
  list.replaceChildren(...items);
}
