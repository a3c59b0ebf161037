// Makes each table that carries its rows as data sortable and searchable. Without this, its first rows show.
for (const box of document.querySelectorAll("[data-table]")) {
  const { columns, step } = JSON.parse(box.dataset.table);
  const shown = columns.filter((column) => column.shown);
  const all = columns[0].codes.map((_, row) => row);
  const body = box.querySelector("tbody");
  const headings = Array.from(box.querySelectorAll("th"));
  const search = box.querySelector("input");
  const more = box.querySelector(".more");
  const selects = Array.from(box.querySelectorAll("select"));
  const lower = shown.map((column) => column.texts.map((text) => text.toLowerCase()));
  let order = all;
  let most = step;

  const matching = () => {
    const wanted = search.value.trim().toLowerCase();
    const hits = lower.map((texts) => texts.map((text) => text.includes(wanted)));
    const chosen = selects.filter((select) => select.value);
    const filters = chosen.map((select) => [columns[select.dataset.column].codes, Number(select.value)]);
    const words = chosen.map((select) => `${select.name}: ${select.selectedOptions[0].text}`);
    const rows = order.filter(
      (row) =>
        filters.every(([codes, code]) => codes[row] === code) &&
        shown.some((column, index) => hits[index][column.codes[row]]),
    );
    return [rows, wanted ? [...words, `“${wanted}”`] : words];
  };

  const draw = () => {
    const [rows, words] = matching();
    const lines = document.createDocumentFragment();
    for (const row of rows.slice(0, most)) {
      const line = lines.appendChild(document.createElement("tr"));
      for (const column of shown) {
        const cell = line.appendChild(document.createElement("td"));
        cell.textContent = column.texts[column.codes[row]];
        cell.className = column.kind;
        cell.dataset.name = column.name;
      }
    }
    body.replaceChildren(lines);
    const count = (number) => number.toLocaleString("en");
    const part = rows.length > most ? `The first ${count(most)} of ` : "";
    const of = words.length ? ` of ${count(all.length)} (${words.join(", ")})` : "";
    box.querySelector("output").textContent = `${part}${count(rows.length)} row${rows.length === 1 ? "" : "s"}${of}.`;
    more.hidden = rows.length <= most;
    more.textContent = `Show ${count(Math.min(rows.length - most, 10 * step))} more`;
  };

  headings.forEach((heading, index) => {
    const button = document.createElement("button");
    button.textContent = heading.textContent;
    heading.replaceChildren(button);
    button.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      // The texts of a column are in order, so their codes sort the rows. Empty cells stay last.
      const { codes, texts } = shown[index];
      order = [...order].sort((a, b) => !texts[codes[a]] - !texts[codes[b]] || sign * (codes[a] - codes[b]));
      draw();
    });
  });
  box.querySelector(".filters").addEventListener("input", () => {
    most = step;
    draw();
  });
  more.addEventListener("click", () => {
    most += 10 * step;
    draw();
  });
  box.querySelector(".filters").hidden = false;
  draw();
}
