// Elements and text. The scripts are joined into one module, in the order that writer.py lists.
// Nothing from a model is ever parsed as markup: it becomes a text node, through `foreign`.

const UNSEEN =
  /([\p{Cc}\p{Cs}\p{Bidi_Control}\p{Zl}\p{Zp}\u00ad\u200b\u2060\ufeff]|(?! )\p{Zs}|^\p{Cf}$)/u;

function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

const codePoint = (character) =>
  `U+${character.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}`;

/** Return text with each character that is invisible, or that steers others, written out. */
const plain = (text) =>
  text.split(UNSEEN).map((part, at) => (at % 2 ? `<${codePoint(part)}>` : part)).join("");

/** Return a word or a path as an element, whose direction cannot affect its neighbours. */
function foreign(text) {
  const parts = text.split(UNSEEN).map((part, at) =>
    at % 2 ? element("span", { class: "unseen", dir: "ltr" }, codePoint(part)) : part);
  return element("bdi", {}, parts);
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const ratio = (part, total) => (total ? part / total : null);
const distinct = (values) => [...new Set(values)];

function formatter(options) {
  const { format } = new Intl.NumberFormat("en", options);
  return (number) => (number === null || number === undefined ? "–" : format(number));
}

const fixed = (digits) => ({ minimumFractionDigits: digits, maximumFractionDigits: digits });
const whole = formatter(fixed(0));
const tenths = formatter(fixed(1));
const hundredths = formatter(fixed(2));
const exact = formatter({ maximumSignificantDigits: 6 });
const abbreviated = formatter({ notation: "compact", maximumSignificantDigits: 3 });
const compact = (number) => abbreviated(number).replace("K", "k"); // as plotly spells it
const percent = formatter({ style: "percent", ...fixed(1) });
const threeDigits = formatter({ minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

/** Format a count or a probability, which may be of any size. */
function score(number) {
  if (Math.abs(number) >= 100) return whole(number);
  return number && Math.abs(number) < 0.001 ? number.toExponential(1) : threeDigits(number);
}

const code = (text) => element("code", {}, text);
const help = (...text) => element("p", { class: "help" }, text);
const card = (title, ...content) =>
  element("div", { class: "card" }, element("h3", {}, title), content);
const cards = (...content) => element("div", { class: "cards" }, content);

function table(headings, rows, attributes = {}) {
  return element("table", attributes,
    element("thead", {},
      element("tr", {}, headings.map((heading) => element("th", { scope: "col" }, heading)))),
    element("tbody", {},
      rows.map((row) => element("tr", {}, row.map((cell) => element("td", {}, cell))))));
}

/** Return a model's name, after its letter if two are compared. */
const modelName = (model) => [
  model.letter && element("span", { class: `badge ${model.letter}` }, model.letter),
  foreign(model.name),
];

/** Return a label that says which model it is about, if two are compared. */
const lettered = (model, label) => (model.letter ? `${model.letter}: ${label}` : label);
