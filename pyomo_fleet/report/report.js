const search = document.querySelector(".search");
if (search) {
  const rows = Array.from(document.querySelectorAll("#units tbody tr"), (row) => [
    row,
    Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase(),
  ]);
  search.hidden = false;
  search.querySelector("input").addEventListener("input", (event) => {
    const wanted = event.target.value.trim().toLowerCase();
    let shown = 0;
    for (const [row, text] of rows) {
      row.hidden = !text.includes(wanted);
      if (!row.hidden) shown += 1;
    }
    search.querySelector("output").textContent = wanted ? `${shown} of ${rows.length}` : "";
  });
}
