// Sorting and searching of the table of zones.
const table = document.querySelector("#zone-table");
const rows = [...table.tBodies[0].rows];
const headers = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function sortBy(header) {
  const descending = header.getAttribute("aria-sort") === "ascending";
  const numeric = header.classList.contains("number");
  const key = (row) => {
    const cell = row.cells[header.cellIndex];
    return numeric ? (cell.dataset.value ?? "") : cell.textContent.trim();
  };
  const compare = numeric ? (a, b) => a - b : collator.compare;
  const keyed = rows.map((row) => [key(row), row]);
  // Zones with nothing to show come last either way.
  keyed.sort(([a], [b]) => (a === "") - (b === "") || (descending ? compare(b, a) : compare(a, b)));
  table.tBodies[0].append(...keyed.map(([, row]) => row));
  headers.forEach((each) => each.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", descending ? "descending" : "ascending");
}

// Accents, case, hyphens and spaces do not matter, as when the table was read.
const plain = (text) => text.normalize("NFD").replace(/[\p{M}\s'’-]/gu, "").toLowerCase();

function search(typed) {
  const words = typed.split(/\s+/).map(plain);
  for (const row of rows) {
    const texts = [...row.querySelectorAll(":scope > :not(.number)")].map((cell) => plain(cell.textContent));
    row.hidden = !words.every((word) => texts.some((text) => text.includes(word)));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.querySelector("#zones-shown").textContent = `Showing ${shown} of ${rows.length}`;
}

headers.forEach((header) => header.querySelector("button").addEventListener("click", () => sortBy(header)));
document.querySelector("#zone-search").addEventListener("input", (event) => search(event.target.value));
