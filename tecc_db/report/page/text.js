// Words and elements. Users' text only ever becomes a text node.

const element = (id) => document.getElementById(id);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function shortened(name) {
  const letters = [...name];
  return letters.length > 26 ? `${letters.slice(0, 16).join("")}…${letters.slice(-9).join("")}` : name;
}

function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const separated = (parts, between = ", ") => parts.flatMap((part, i) => (i ? [between, part] : [part]));

// As in "a, b and c", or "a, b and 3 more".
function listed(parts, most = Infinity) {
  const all = parts.length > most ? [...parts.slice(0, most), `${(parts.length - most).toLocaleString("en")} more`] : parts;
  return all.length > 1 ? `${all.slice(0, -1).join(", ")} and ${all.at(-1)}` : all.join("");
}

// A node's name, which leads to its page in the inventory if that is known.
function linked({ title, url }, text = title) {
  return url ? make("a", { href: url, target: "_blank", rel: "noreferrer", title: `${title} in the inventory` }, text) : text;
}
