// Builds elements and brings the page in line with them. Text only ever enters as text nodes, never as markup.

function build(node, classes, parts) {
  if (classes.length) node.setAttribute("class", classes.join(" "));
  for (const part of parts.flat(Infinity)) {
    if (part == null || part === false) continue;
    if (typeof part !== "object" || part instanceof Node) {
      node.append(part);
      continue;
    }
    for (const [name, value] of Object.entries(part)) {
      if (value == null || value === false) continue;
      if (name === "style") node.style.cssText = value; // the policy forbids the attribute
      else if (name === "class") node.classList.add(value);
      else node.setAttribute(name, value);
    }
  }
  return node;
}

/** html("a.card", {href: "#"}, "text", child). Null and false are skipped, and lists are flattened. */
export function html(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag || "div"), classes, parts);
}

export function svg(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, parts);
}

function patch(shown, wanted) {
  if (shown.isEqualNode(wanted)) return;
  if (shown.nodeName !== wanted.nodeName) {
    shown.replaceWith(wanted);
  } else if (shown.nodeType === Node.TEXT_NODE) {
    shown.data = wanted.data;
  } else {
    for (const name of shown.getAttributeNames()) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
    for (const { name, value } of wanted.attributes) {
      if (name === "style") shown.style.cssText = value;
      else if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
    }
    patchChildren(shown, wanted);
  }
}

function patchChildren(shown, wanted) {
  const have = [...shown.childNodes];
  const want = [...wanted.childNodes];
  want.forEach((node, i) => (have[i] ? patch(have[i], node) : shown.append(node)));
  have.slice(want.length).forEach((node) => node.remove());
}

/** Changes only what differs, so that focus, selected text and a tap in progress outlast an update. */
export function show(id, ...content) {
  patchChildren(document.getElementById(id), html("", content));
}
