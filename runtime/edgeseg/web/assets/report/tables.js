// A button under each table that saves it as CSV.

function csvCell({ textContent: text }) {
  const isNumber = /^-?[\d,]*\.?\d+(e[+-]?\d+)?$/.test(text) && !/,\d{0,2}(,|\.|$)/.test(text);
  if (isNumber || text === "–") return text.replace(/[,–]/g, "");
  // A spreadsheet would run a cell that starts like a formula.
  return `"${(/^[=+\-@']/.test(text) ? "'" : "") + text.replaceAll('"', '""')}"`;
}

const csvOf = (table) => [...table.rows].map((row) => `${[...row.cells].map(csvCell)}\r\n`).join("");

function setUpTables() {
  for (const table of document.querySelectorAll("[data-name] table")) {
    const holder = table.closest("[data-name]");
    const link = make("a", { textContent: "Save as CSV", className: "hint save" });
    link.download = `${document.querySelector("h1").textContent.replace(/\.\w+$/, "")} ${holder.dataset.name}.csv`;
    link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(`\uFEFF${csvOf(table)}`)}`;
    holder.append(link);
  }
}
