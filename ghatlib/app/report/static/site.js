// Sorting and searching of the table of zones.
const table = document.querySelector("#zone-table");
const rows = [...table.tBodies[0].rows];
const headers = [...table.tHead.rows[0].cells];
const [typed, province] = ["#zone-search", "#zone-province"].map((id) => document.querySelector(id));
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

function search() {
  const words = typed.value.split(/\s+/).map(plain);
  for (const row of rows) {
    const texts = [...row.querySelectorAll(":scope > :not(.number)")].map((cell) => plain(cell.textContent));
    const elsewhere = province.value && row.querySelector(".province-column").textContent !== province.value;
    row.hidden = elsewhere || !words.every((word) => texts.some((text) => text.includes(word)));
  }
  document.querySelector("#zones-shown").textContent = rows.filter((row) => !row.hidden).length;
}

headers.forEach((header) => header.querySelector("button").addEventListener("click", () => sortBy(header)));
[typed, province].forEach((control) => control.addEventListener("input", search));
addEventListener("pageshow", search); // the browser may have filled them in again
