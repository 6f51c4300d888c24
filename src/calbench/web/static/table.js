// Shows how the chosen file is read, and again whenever an entry about it changes.

import { byId, element } from "./server.js";

const file = byId("table");
const preview = byId("preview");
let asked = 0;

async function fetched() {
  try {
    const body = new FormData(file.form);
    const response = await fetch(`${file.form.action}/preview`, { method: "POST", body });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const problem = page.querySelector("main .notice");
    return page.getElementById("as-read") ?? problem ?? element("p", page.body.textContent);
  } catch {
    return element("p", "The file could not be sent. If it has changed, choose it again.");
  }
}

async function show(event) {
  if (event.target === file) preview.replaceChildren(); // Its columns are not the last file's.
  const number = ++asked;
  if (!file.files.length || !file.checkValidity()) return;
  preview.ariaBusy = "true";
  const content = await fetched();
  if (number !== asked) return;
  const focused = preview.contains(document.activeElement) && document.activeElement.id;
  preview.replaceChildren(content);
  preview.ariaBusy = "false";
  if (focused) byId(focused)?.focus();
}

for (const part of [byId("readings"), preview]) part.addEventListener("change", show);

// A doubtful row is settled with one click, which fills in the entry that does it.
preview.addEventListener("click", ({ target }) => {
  if (!target.dataset.row) return;
  const entry = byId(target.dataset.entry);
  entry.value = [entry.value.trim(), target.dataset.row].filter(Boolean).join(", ");
  entry.closest("details").open = true;
  entry.dispatchEvent(new Event("change", { bubbles: true }));
});
